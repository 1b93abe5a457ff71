"""What is kept of the parts of a log as they are run, here or on a worker."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import pyarrow as pa

from doublewide.replay._comparing.tally import Tally
from doublewide.replay._reading import runs
from doublewide.replay._reading.columns import restore_ids
from doublewide.replay._reading.sources import Source
from doublewide.replay._reporting.output import TableFile
from doublewide.replay._running.job import Job, Outcome
from doublewide.replay._running.problems import Problems, locate

# Completes a job from the `opening` of its log, on so many threads. It pickles.
Plan = Callable[[Job, pa.Table, int | None], Job]


@dataclass
class Summary:
    tally: Tally = field(default_factory=Tally)
    problems: Problems = field(default_factory=Problems)

    def merge(self, later: "Summary") -> None:
        self.tally += later.tally
        self.problems.merge(later.problems)


def summarise(
    outcomes: Iterable[Outcome],
    source: Source,
    placements: TableFile | None = None,
    problems: TableFile | None = None,
) -> Summary:
    """Sum the outcomes, and write their rows."""
    summary = Summary()
    for outcome in outcomes:
        summary.tally += outcome.tally
        summary.problems.add(outcome.problems)
        if placements:
            placements.add(restore_ids(outcome.placements, source.id_types))
        if problems:
            problems.add(locate(outcome.problems, source))
    return summary


def take_leading(tables: Iterable[pa.Table]) -> list[pa.Table]:
    """Take just as many tables as hold the opening."""
    leading: list[pa.Table] = []
    for table in tables:
        leading.append(table)
        if sum(map(len, leading)) >= runs.PART_ROWS:
            break
    return leading


def opening(tables: Iterable[pa.Table]) -> pa.Table:
    """Give the first rows of one or more tables, the same however they were cut."""
    return pa.concat_tables(take_leading(tables))[: runs.PART_ROWS]
