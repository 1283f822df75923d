"""Series that take names which other series give up in the same ingest."""

from collections.abc import Collection
from contextlib import ExitStack

from towlab.ingest.files.jobs import Job
from towlab.ingest.identity.holdings import Holdings
from towlab.ingest.identity.owners import former_self, stored_self
from towlab.sql.database import Database
from towlab.sql.locks import lock_name
from towlab.sql.projects import free_renamings, rename_together


def name_exchanges(jobs: Collection[Job], holdings: Holdings) -> dict[str, Job]:
    """By stored name: the job that renames it. Empty unless some job wants a name that is held."""
    homeless = [
        job
        for job in jobs
        if job.name.casefold() not in holdings.series or not stored_self(job, holdings)
    ]
    if not any(job.name.casefold() in holdings.series for job in homeless):
        return {}
    wishes: dict[str, Job] = {}
    for job in (job for job in homeless if job.files):
        if (former := former_self(job, holdings)) and former.project == job.project:
            wishes.setdefault(former.name, job)
    names = {old: job.name for old, job in wishes.items()}
    return {old: wishes[old] for old in free_renamings(names, holdings.projects_by_name)}


def exchange_names(database: Database, jobs: Collection[Job], holdings: Holdings) -> list[str]:
    """Rename them all at once, and return what to tell the user."""
    if not (planned := name_exchanges(jobs, holdings)):
        return []
    with ExitStack() as locks:
        for name in sorted({n.casefold() for old, job in planned.items() for n in (old, job.name)}):
            locks.enter_context(lock_name(database, name))
        planned = name_exchanges(jobs, Holdings.of(database))
        with database.write() as session:
            rename_together(session, {old: (j.project, j.spec.name) for old, j in planned.items()})
    return [f'{job.name}: This series used to be "{old}".' for old, job in planned.items()]
