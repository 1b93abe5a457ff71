"""The call into the engine: rows of whole auctions in, placements, problems and sums out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from doublewide import _native
from doublewide._page import Page
from doublewide.replay._comparing.scenarios import Scenario
from doublewide.replay._comparing.tally import Tally
from doublewide.replay._reading.columns import ROW


class Outcome(NamedTuple):
    """The baseline's placements and problems, and every scenario's sums."""

    placements: pa.Table
    problems: pa.Table
    tally: Tally


class EncodedScenario(NamedTuple):
    """A scenario as the engine takes it.

    Attributes:
        pages: Serialized: one for every auction, one for each `page_id`, or none for their own.
        rules: A serialized `Auction`.
        fields: Those of it and of its page that the scenario sets.
    """

    pages: bytes | dict[str, bytes] | None
    rules: bytes
    fields: list[str]
    max_effort: int | None
    without: tuple[str, ...]


class Job:
    """All but the rows: checked scenarios, the baseline first. It pickles, for a cluster."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self.scenarios = tuple(scenarios)
        self._encoded = [_encode(scenario) for scenario in scenarios]

    def run(self, rows: pa.Table, threads: int | None) -> Outcome:
        """Run conformed rows of ads, or recorded auctions.

        Problems name a row by its `ROW`, or else by its index.
        """
        placements, problems, *sums = self._call(rows, threads)
        if (at := placements.schema.get_field_index("bid_unit")) >= 0:
            # A price always has a unit, even where its bid named none.
            placements = placements.set_column(at, "bid_unit", placements[at].fill_null("click"))
        if ROW in rows.column_names:
            position = problems.column_names.index(ROW)
            problems = problems.set_column(position, ROW, rows[ROW].take(problems[ROW]))
        return Outcome(placements, problems, Tally.of(len(self.scenarios), *sums))

    def measure(self, rows: pa.Table, threads: int | None) -> pa.Table:
        """Give the fields of `Totals` for each auction and scenario."""
        _, _, measures, *_ = self._call(rows, threads)
        return measures

    def _call(self, rows: pa.Table, threads: int | None) -> list[pa.Table]:
        are_named = any(isinstance(scenario.pages, Mapping) for scenario in self.scenarios)
        if are_named and "page_id" not in rows.column_names:
            raise ValueError("pages are given by name, but no column is named page_id")
        capsules = _native.run_columns(rows, self._encoded, threads)
        return [pa.RecordBatchReader.from_stream(_Stream(each)).read_all() for each in capsules]


@dataclass(frozen=True)
class _Stream:
    """Offers a capsule from the engine in the way that pyarrow asks for one."""

    capsule: object

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.capsule


def _encode(scenario: Scenario) -> EncodedScenario:
    pages: bytes | dict[str, bytes] | None = None
    if isinstance(scenario.pages, Page):
        pages = _native.encode_page(scenario.pages)
    elif scenario.pages is not None:
        pages = {str(name): _native.encode_page(page) for name, page in scenario.pages.items()}
    return EncodedScenario(
        pages,
        _native.encode_auction(scenario.as_auction()),
        [name for name in scenario.rules if name != "max_effort"],
        scenario.rules.get("max_effort"),
        scenario.without,
    )
