"""Verbs that look after the lab."""

from contextlib import ExitStack
from pathlib import Path

from towlab.api.arguments import PathLike, as_path, as_text
from towlab.api.base import warn
from towlab.api.outputs import Outputs
from towlab.errors import TowlabError
from towlab.schemas.reports import IngestReport, PurgeReport


class Care(Outputs):
    def backup(self, path: PathLike, *, overwrite: bool = False) -> None:
        """A consistent copy, while others go on working."""
        target = self._not_the_lab(path)
        if target.exists() and not overwrite:
            raise TowlabError(
                "this exists already", "Choose a new name, or use --force", str(target)
            )
        with self._database.read():
            pass
        self._database.copy_to(target)

    def restore(self, backup: PathLike) -> Path | None:
        """Put a backup in the lab's place. Returns where the lab that was there is kept."""
        from towlab.sql.care.restore import restore

        with self._changing():
            return restore(self._database, self._not_the_lab(backup))

    def check(self) -> list[str]:
        """What is damaged or inconsistent in the file; nothing, if all is well."""
        from towlab.sql.integrity import problems

        with self._database.read() as session:
            return problems(session)

    def purge(self) -> PurgeReport:
        """Delete the samples of superseded files for good, and shrink the lab's file."""
        from towlab.sql.care.purge import purge

        with self._database.read() as session:
            project = self._project(session)
        with self._changing():
            return purge(self._database, project)

    def replica(self) -> Path:
        """Make a replica for SQL clients, which every later change renews. Returns its database."""
        from towlab.sql.care.replica import renew

        with self._database.read():
            pass
        return renew(self._database)

    def remove_replica(self) -> None:
        """Delete the replica, so that changes no longer renew it."""
        from towlab.sql.care.replica import remove

        remove(self._database)

    def rename(self, name: str, new_name: str) -> list[Path]:
        """Rename a series, an analysis or a project. Reviews, results and dependants follow, and
        nothing becomes stale. Its own TOML file gets the new name too, and is returned. A warning
        names each other file that still has the old name."""
        from towlab.api.renaming import outdated_references, rename_member, rename_project

        full, new_name = self._member_or_project(name), as_text(new_name, "the new name")
        with self._changing():
            before = outdated_references(self._snapshot())
            if self._is_project(full):
                edited = rename_project(self._database, full[:-1], new_name)
            else:
                edited = rename_member(self._database, full, new_name)
            after = outdated_references(self._snapshot())
        for sentence in (sentence for sentence in after if sentence not in before):
            warn(sentence)
        return edited

    def dependants(self, name: str) -> list[str]:
        """The series and analyses that rest on this one, directly or not. For a project, written
        as "ferry/", those outside it."""
        members, snapshot = self._meant_by(name)[1], self._snapshot()
        return [*map(snapshot.names_from(self.project).shortest, snapshot.dependants(*members))]

    def remove(self, name: str, *, with_dependants: bool = False, force: bool = False) -> None:
        """Delete a series with its samples, an analysis with its results, or a project, written as
        "ferry/", with all its series and analyses. If others rest on it, they go too
        (`with_dependants`), or stay and become stale (`force`)."""
        from towlab.sql.locks import lock_name
        from towlab.sql.projects import delete_project_if_empty
        from towlab.sql.removal import remove_named

        project, members = self._meant_by(name)
        dependants = self._snapshot().dependants(*members)
        if dependants and not (with_dependants or force):
            cause = f'"{name}" is an input of {", ".join(dependants)}'
            raise TowlabError(cause, "Remove those too with with_dependants, or use force")
        with self._changing(), ExitStack() as locks:
            for full in members:
                locks.enter_context(lock_name(self._database, full))
            with self._database.write() as session:
                remove_named(session, [*members, *(dependants if with_dependants else [])])
                if project:
                    delete_project_if_empty(session, project)

    def members(self, name: str) -> list[str]:
        """The full names of all that `remove` deletes under this name, without dependants."""
        return self._meant_by(name)[1]

    def remove_file(self, series: str, file: str) -> IngestReport:
        """Take one file out of a series, by its name in the view `files`."""
        from towlab.ingest.reviews import take_file_out

        with self._named(series, "series") as (_, full):
            name = as_path(file).as_posix()
        with self._changing():
            return self._with_short_names(take_file_out(self._database, full, name))

    def _is_project(self, full: str) -> bool:
        return full.endswith("/") and full.casefold() not in self._names().keys

    def _meant_by(self, name: str) -> tuple[str, list[str]]:
        """The project and its members, or no project and the one series or analysis."""
        full = self._member_or_project(name)
        if not self._is_project(full):
            return "", [full]
        # Otherwise the command that deleted a project's namesake would, run again, delete it all.
        if not name.endswith("/"):
            raise TowlabError(f'"{name}" is a project', f'To mean all of it, write "{full}"')
        project, owners = full[:-1], self._names().projects
        return project, sorted(n for n in owners if owners[n].casefold() == project.casefold())
