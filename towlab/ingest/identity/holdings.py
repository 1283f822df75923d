"""What the lab holds, short of runs and samples, read in one go."""

from dataclasses import dataclass
from functools import cached_property

from towlab.ingest.formats.registry import FORMATS
from towlab.ingest.reduction import reduce
from towlab.schemas.names import Names
from towlab.schemas.stored import AnalysisEntry, FileVersion, ProjectEntry, Review, SeriesEntry
from towlab.sql import series as store
from towlab.sql.analyses import all_analyses
from towlab.sql.database import Database
from towlab.sql.projects import all_projects
from towlab.sql.session import Session


@dataclass
class Holdings:
    """Series, analyses and projects are by full name in lower case."""

    series: dict[str, SeriesEntry]
    analyses: dict[str, AnalysisEntry]
    projects: dict[str, ProjectEntry]
    versions: dict[int, dict[str, FileVersion]]
    reviews: dict[int, list[Review]]

    @classmethod
    def of(cls, database: Database) -> "Holdings":
        if database.is_being_made:
            return cls({}, {}, {}, {}, {})
        with database.read() as session:
            return cls.read(session)

    @classmethod
    def read(cls, session: Session) -> "Holdings":
        return cls(
            store.all_series(session),
            all_analyses(session),
            all_projects(session),
            store.all_versions(session),
            store.all_standing_reviews(session),
        )

    def files_of(self, entry: SeriesEntry | None) -> dict[str, FileVersion]:
        return dict(self.versions.get(entry.id or 0, {})) if entry else {}

    def reviews_of(self, entry: SeriesEntry | None) -> list[Review]:
        return list(self.reviews.get(entry.id or 0, [])) if entry else []

    @cached_property
    def projects_by_name(self) -> dict[str, str]:
        return {e.name: e.project for e in self.series.values()} | {
            e.name: e.project for e in self.analyses.values()
        }

    def names(self, project: str | None) -> Names:
        return Names(self.projects_by_name, project)


def reader_stamp(format: str) -> str:
    """A stored file is read again when this changes. The reduction's version is part of it, since
    a new reduction may rest on what a reader did not keep before."""
    return f"{FORMATS[format].version if format in FORMATS else 0}.{reduce.METHOD_VERSION}"
