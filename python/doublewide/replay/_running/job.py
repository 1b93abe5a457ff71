"""The call into the engine: rows of whole auctions in, three tables out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import pyarrow as pa

from doublewide import _native
from doublewide._auction import Auction, Pricing
from doublewide._errors import AuctionError
from doublewide._page import Page
from doublewide.replay._comparing.scenarios import Scenario
from doublewide.replay._reading.sources import ROW

Pages = Page | Mapping[str, Page] | Mapping[int, Page]


class Outcome(NamedTuple):
    """The baseline's placements, each scenario's measures per auction, and the problems."""

    placements: pa.Table
    measures: pa.Table
    problems: pa.Table


@dataclass(frozen=True)
class Job:
    """All but the rows. It pickles, for a cluster's workers."""

    # Serialized: the page of every auction, or a page for each `page_id`.
    pages: bytes | dict[str, bytes]
    scenarios: list[Scenario]
    price_increment_micros: int
    skip_invalid_ads: bool
    max_effort: int

    @classmethod
    def checked(
        cls,
        pages: Pages,
        reserve_micros: int,
        pricing: Pricing | str,
        price_increment_micros: int,
        skip_invalid_ads: bool,
        max_effort: int,
    ) -> Self:
        """Refuse now, and once, what would refuse every auction."""
        empty = Auction(
            Page(),
            (),
            reserve_micros=reserve_micros,
            pricing=pricing,
            price_increment_micros=price_increment_micros,
            skip_invalid_ads=skip_invalid_ads,
        )
        empty.run(max_effort=max_effort)
        baseline = Scenario(Pricing(pricing), empty.reserve_micros)
        increment = empty.price_increment_micros
        return cls(_encode(pages), [baseline], increment, skip_invalid_ads, max_effort)

    def run(self, rows: pa.Table, threads: int | None) -> Outcome:
        """Run conformed rows. Problems name a row by its `ROW`, or else by its index."""
        if isinstance(self.pages, dict) and "page_id" not in rows.column_names:
            raise ValueError("pages are given by name, but no column is named page_id")
        placements, measures, problems = (
            pa.table(_Stream(capsule)) for capsule in _native.run_columns(rows, self, threads)
        )
        if ROW in rows.column_names:
            position = problems.column_names.index(ROW)
            problems = problems.set_column(position, ROW, rows[ROW].take(problems[ROW]))
        return Outcome(placements, measures, problems)


@dataclass(frozen=True)
class _Stream:
    """Offers a capsule from the engine in the way that pyarrow asks for one."""

    capsule: object

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.capsule


def _encode(pages: Pages) -> bytes | dict[str, bytes]:
    if isinstance(pages, Page):
        return _encode_page(pages, "page")
    if not isinstance(pages, Mapping) or not all(isinstance(page, Page) for page in pages.values()):
        raise TypeError("page must be a doublewide.Page, or a mapping from page_id to Page")
    return {str(name): _encode_page(page, f"page[{name!r}]") for name, page in pages.items()}


def _encode_page(page: Page, path: str) -> bytes:
    try:
        Auction(page, ()).run()
    except AuctionError as error:
        field = path + error.field.removeprefix("page")
        raise AuctionError(error.code, field, error.message) from None
    return _native.encode_page(page)
