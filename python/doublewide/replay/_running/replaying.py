"""Taking a log from its files to a summary and outputs, on this machine or on a cluster."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import pyarrow as pa

from doublewide.replay._reading.grouping import parts_of
from doublewide.replay._reading.records import RecordSource
from doublewide.replay._reading.sources import TableSource
from doublewide.replay._reporting.output import TableTarget
from doublewide.replay._reporting.progress import Progress
from doublewide.replay._running.cluster.carrying import carry
from doublewide.replay._running.cluster.connection import connect
from doublewide.replay._running.job import Job
from doublewide.replay._running.summary import Plan, Summary, opening, summarise, take_leading


def replay(
    source: TableSource | RecordSource,
    job: Job,
    plan: Plan | None,
    outputs: Sequence[TableTarget | None],
    *,
    threads: int | None,
    scheduler: str | None,
    progress: Progress,
) -> tuple[Job, Summary]:
    """Give the job as `plan` completed it, and its summary. `outputs`: placements and problems."""
    with ExitStack() as stack:
        cluster = stack.enter_context(connect(scheduler, progress)) if scheduler else None
        if cluster and isinstance(source, TableSource):
            # It imports Dask, which is an extra.
            from doublewide.replay._running.cluster.sharing import share

            if shared := share(cluster, source, job, plan, outputs, progress):
                return shared

        parts = _parts(source, progress, stack)
        if plan:
            # A part of records has few rows, but each is a whole auction.
            leading = [next(parts)] if isinstance(source, RecordSource) else take_leading(parts)
            job = plan(job, opening(leading), threads)
            parts = itertools.chain(leading, parts)
        outcomes = carry(cluster, job, parts) if cluster else (job.run(it, threads) for it in parts)
        files = [stack.enter_context(target.open()) if target else None for target in outputs]
        return job, summarise(outcomes, source, *files)


def _parts(
    source: TableSource | RecordSource, progress: Progress, stack: ExitStack
) -> Iterator[pa.Table]:
    if isinstance(source, RecordSource):
        return progress.track("Replaying", source.parts())
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="doublewide-")))
    return stack.enter_context(closing(parts_of(source, scratch, progress)))
