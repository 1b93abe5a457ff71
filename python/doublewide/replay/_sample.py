"""A made-up shop to try replay on: a log, its page, and clicks measured on that page."""

import itertools
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from doublewide._files.source import StrPath
from doublewide._page import Page
from doublewide.replay._reporting.output import page_json, replacing

LOG, PAGE, CLICKS = "log.parquet", "page.json", "clicks.csv"

_MARK = {b"doublewide": b"generated"}
_COLUMNS = 4
_SQUARES = np.array([1, 2, 3, 4, 9, 10, 15, 16])
_DOUBLE_SQUARES = np.array([1, 2, 3, 9, 15])
_SINGLE_MULTIPLIERS = (0.93 ** np.arange(16)).round(4)
_DOUBLE_MULTIPLIERS = (1.7 * _SINGLE_MULTIPLIERS).round(4)
_ADVERTISERS = 40
_CATALOGUE = 2_000
_AUCTIONS_PER_WRITE = 20_000


def write_sample(folder: Path, auctions: int = 5_000, seed: int = 0) -> None:
    """Write the three files, but over none that exists. One seed gives one sample."""
    for name in (LOG, PAGE, CLICKS):
        if (folder / name).exists():
            raise FileExistsError(f"{folder / name} exists: choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    # numpy keeps this generator's stream the same from release to release.
    random = np.random.RandomState(seed)
    with (
        replacing(folder / PAGE) as page,
        replacing(folder / CLICKS) as clicks,
        replacing(folder / LOG) as log,
    ):
        page.write_text(page_json(_page()))
        csv.write_csv(_clicks(random), clicks)
        with pq.ParquetWriter(log, _log(random, 0, 0).schema.with_metadata(_MARK)) as writer:
            for first in range(0, auctions, _AUCTIONS_PER_WRITE):
                writer.write_table(_log(random, first, min(_AUCTIONS_PER_WRITE, auctions - first)))


def is_generated(files: Iterable[StrPath]) -> bool:
    """Tell whether a log starts with a file that `write_sample` made."""
    for file in map(Path, itertools.islice(files, 1)):
        # A pipe would lose what is read here.
        with suppress(OSError, ValueError):
            if file.is_file():
                with file.open("rb") as stream:
                    return _MARK.items() <= (pq.read_schema(stream).metadata or {}).items()
    return False


def _page() -> Page:
    return Page(
        columns=_COLUMNS,
        available_squares=_SQUARES.tolist(),
        single_multipliers=_SINGLE_MULTIPLIERS.tolist(),
        double_multipliers=_DOUBLE_MULTIPLIERS.tolist(),
    )


def _log(random: np.random.RandomState, first: int, auctions: int) -> pa.Table:
    """Searches draw from 2 to 30 products, and a third of products also offer a double-wide ad."""
    sizes = random.randint(2, 31, auctions)
    auction = np.repeat(np.arange(auctions), sizes)
    place = np.arange(len(auction)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    product = (random.randint(_CATALOGUE, size=auctions)[auction] + place) % _CATALOGUE
    cents = random.lognormal(np.log(60), 0.55, len(product))
    ad_factor = random.lognormal(np.log(0.03), 0.4, len(product)).round(4)

    offer = np.repeat(np.arange(len(product)), np.where(product % 3 == 0, 2, 1))
    is_double = np.diff(offer, prepend=-1) == 0
    markup = np.where(is_double, random.uniform(1.0, 1.4, len(offer)), 1)
    product_id = _named("sku-", product[offer])
    return pa.table(
        {
            "auction_id": first + auction[offer] + 1,
            "ad_id": pc.binary_join_element_wise(
                product_id, pc.if_else(is_double, "-wide", ""), ""
            ),
            "bid_micros": np.ceil(cents[offer] * markup).astype(np.int64) * 10_000,
            "ad_factor": ad_factor[offer],
            "width": np.where(is_double, 2, 1).astype(np.int8),
            "advertiser_id": _named("brand-", product[offer] // 2 % _ADVERTISERS),
            "product_id": product_id,
        }
    )


def _clicks(random: np.random.RandomState) -> pa.Table:
    square = np.concatenate([_SQUARES, _DOUBLE_SQUARES])
    width = np.repeat([1, 2], [len(_SQUARES), len(_DOUBLE_SQUARES)])
    truth = np.where(width == 1, _SINGLE_MULTIPLIERS[square - 1], _DOUBLE_MULTIPLIERS[square - 1])
    # Few enough impressions that the measured curve rises here and there, as real ones do.
    impressions = random.randint(3_000, 8_000, len(square))
    ad_factor = random.uniform(0.025, 0.04, len(square)).round(4)
    clicks = random.binomial(impressions, ad_factor * truth)
    names = ["square", "width", "impressions", "clicks", "ad_factor"]
    return pa.table([square, width, impressions, clicks, ad_factor], names=names)


def _named(prefix: str, numbers: NDArray[np.int64]) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")
