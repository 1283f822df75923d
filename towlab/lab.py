"""The Python API, which the command line and the dashboard call. Its verbs are in towlab.api."""

from towlab.api.arguments import PathLike, Span
from towlab.api.care import Care
from towlab.api.intake import Intake
from towlab.api.reviewing import Reviewing
from towlab.schemas.reports import IngestReport, RefreshReport

__all__ = ["Lab", "PathLike", "Span"]


class Lab(Intake, Reviewing, Care):
    """A lab's database: `path`, else TOWLAB_DB, else ./towlab.duckdb.

    With `project`, else TOWLAB_PROJECT, names and views are that project's, and "other/name" is
    another project's. "" stands for all that is in no project. Without one, a bare name will do
    wherever only one project has it.

    Reading a stale result, or a series that differs from its folder, gives a TowlabWarning.
    `warn_if_stale=False` saves that check, for a program that shows `status` itself.

    It holds no connection between calls, so other processes can work on the same file. A wrong
    request raises a TowlabError. Verbs that take many inputs report each failure and do the rest.
    """

    def demo(self, *examples: str) -> tuple[IngestReport, RefreshReport]:
        """Build the named examples, or the default ones, in towlab-examples beside the lab."""
        from towlab.examples.catalogue import choose, lay_out, specs_in

        parent = self.path.parent / "towlab-examples"
        specs = [specs_in(lay_out(name, parent)) for name in choose(examples)]
        ingested = self.ingest(*(path for series, _ in specs for path in series))
        return ingested, self.analyze(*(path for _, analyses in specs for path in analyses))
