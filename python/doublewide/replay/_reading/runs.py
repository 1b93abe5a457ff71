"""Runs: adjacent rows of one auction."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from doublewide._native import MAX_ADS

PART_ROWS = 2**17


def run_starts(table: pa.Table) -> NDArray[np.intp]:
    """Find the rows whose auction differs from the one above. A row without one stands alone."""
    ids = table["auction_id"]
    differs = pc.fill_null(pc.not_equal(ids[1:], ids[:-1]), True)
    return np.flatnonzero(np.concatenate([np.ones(min(len(ids), 1), bool), differs.to_numpy()]))


def whole_auctions(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Cut a stream of rows again, only where the auction changes."""
    held: list[pa.Table] = []
    rows = 0
    for table in tables:
        held.append(table)
        rows += len(table)
        if rows >= PART_ROWS:
            joined = pa.concat_tables(held)
            last = int(run_starts(joined)[-1])
            if last:
                yield joined[:last]
            # An auction that is cut to this length is still refused.
            held, rows = [joined.slice(last, MAX_ADS + 1)], 0
    if sum(map(len, held)):
        yield pa.concat_tables(held)


def heads_of_runs(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Give the first row of each run."""
    return (part.take(run_starts(part)) for part in whole_auctions(tables))


def has_repeats(heads: pa.Table) -> bool:
    named = heads["auction_id"].drop_null()
    return len(pc.unique(named)) < len(named)


def dividers(sample: pa.ChunkedArray, ranges: int) -> pa.Array:
    """Choose rising ids that cut a sample of ids into up to so many ranges of about one size."""
    ordered = sample.drop_null().combine_chunks().sort()
    places = np.arange(1, ranges if len(ordered) else 1) * len(ordered) // ranges
    return pc.unique(ordered.take(places))
