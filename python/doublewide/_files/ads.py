"""A spreadsheet of ads, as an auction that still lacks its page."""

import re
from collections.abc import Iterable

from doublewide._ad import BidUnit
from doublewide._files import cells
from doublewide._files.ad_columns import AD_COLUMNS
from doublewide._files.entry import Entry
from doublewide._files.errors import FileError
from doublewide._files.header import Column
from doublewide._files.json_values import FieldPath
from doublewide._files.source import Source
from doublewide._files.table import Table
from doublewide.v1 import auction_pb2

# The engine's limit. Knowing it here saves reading the whole of a log that was given by mistake.
MAX_ADS = 100_000

_COLUMNS = (Column("id", cells.text, required=True), *AD_COLUMNS)
_FIELDS = [column.name for column in _COLUMNS]
_BID_UNITS = {unit: f"BID_UNIT_{unit.name}" for unit in BidUnit if unit is not BidUnit.CLICK}
_TOTAL = re.compile(r"total|\b(sum|summe|somme|suma|gesamt|totaal|ergebnis)\b|合[計计]", re.I)


def read_ads(source: Source, lines: Iterable[str], skip_invalid_ads: bool) -> Entry:
    """Read one ad from each row of `lines`, which are those of `source`.

    Raises:
        FileError: If the header is at fault, or the rows cannot be told apart.
    """
    auction = auction_pb2.Auction()
    ad_lines: list[int] = []
    faults: dict[int, FileError] = {}
    bids = 0
    for index, (line, values, error) in enumerate(Table(source, _COLUMNS, lines)):
        if index == MAX_ADS:
            error = FileError(source.name, line, f"past the limit of {MAX_ADS:,} ads", "ads")
            return Entry(faults=[error], code=auction_pb2.ERROR_CODE_LIMIT_EXCEEDED)
        ad = dict(zip(_FIELDS, values, strict=True))
        # A totals row would outbid every real ad. The name alone could be a brand's.
        if index > 1 and ad["bid_micros"] == bids and _TOTAL.search(ad["id"] or ""):
            error = FileError(source.name, line, "the row adds up the bids above it: remove it")
        bids += ad["bid_micros"] or 0
        ad_lines.append(line)
        if error:
            # With no ad factor it is invalid to the engine too, and keeps its index.
            auction.ads.add(id=ad["id"])
            faults[index] = error
        else:
            auction.ads.add(**ad | {"bid_unit": _BID_UNITS.get(ad["bid_unit"])})

    def line_of(path: FieldPath) -> int | None:
        match path:
            case ["ads", int(index), *_]:
                return ad_lines[index]
        return None

    if skip_invalid_ads:
        return Entry(auction, line_of, skipped=faults)
    return Entry(auction, line_of, faults=list(faults.values()))
