"""A made-up shop to try replay on: a log, its page, clicks on that page, and scenarios."""

import itertools
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from doublewide._files.reading import StrPath
from doublewide._page import Page
from doublewide.replay._reporting.output import page_json, replacing

LOG, PAGE, CLICKS, SCENARIOS = "log.parquet", "page.json", "clicks.csv", "scenarios.toml"

_OTHER_PAGE = "ad-rows.json"
_SCENARIOS = f"""\
# Each scenario is the baseline with the changes under its name.

["Whole rows of ads"]
page = "{_OTHER_PAGE}"

["Calmer page"]
max_ads = 4
min_gap = 2
without = ["double"]

["One ad per brand"]
max_ads_per_advertiser = 1
"""
_MARK = {b"doublewide": b"generated"}
# Attention falls from row to row, and is highest in the middle of each.
_SINGLE_MULTIPLIERS = np.outer(0.88 ** np.arange(5), [0.9, 1, 0.97, 0.8]).ravel()
# What one of the shop's own products earns per page view on the best square.
_PRODUCT_MICROS = 9_000
_ADVERTISERS = 40
_CATALOGUE = 2_000
_AUCTIONS_PER_WRITE = 20_000


def write_sample(folder: Path, auctions: int = 5_000, seed: int = 0) -> None:
    """Write the files, but over none that exists. One seed gives one sample."""
    page = _page()
    odd_rows = [*range(1, 5), *range(9, 13), *range(17, 21)]
    ad_rows = replace(page, available_squares=odd_rows, min_gap=0)
    texts = {PAGE: page_json(page), _OTHER_PAGE: page_json(ad_rows), SCENARIOS: _SCENARIOS}
    for name in (LOG, CLICKS, *texts):
        if (folder / name).exists():
            raise FileExistsError(f"{folder / name} exists: choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    # numpy keeps this generator's stream the same from release to release.
    random = np.random.RandomState(seed)
    with ExitStack() as commit:
        for name, text in texts.items():
            commit.enter_context(replacing(folder / name)).write_text(text)
        csv.write_csv(_clicks(random, page), commit.enter_context(replacing(folder / CLICKS)))
        schema = _log(random, 0, 0).schema.with_metadata(_MARK)
        with pq.ParquetWriter(commit.enter_context(replacing(folder / LOG)), schema) as writer:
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
    """Five rows of four, of which the second is kept for the shop's best results."""
    doubles = 0.8 * (_SINGLE_MULTIPLIERS[:-1] + _SINGLE_MULTIPLIERS[1:])
    return Page(
        columns=4,
        available_squares=[*range(1, 5), *range(9, 21)],
        single_multipliers=_SINGLE_MULTIPLIERS.round(4).tolist(),
        double_multipliers=doubles.round(4).tolist(),
        max_ads=6,
        min_gap=1,
        square_costs_micros=(_PRODUCT_MICROS * _SINGLE_MULTIPLIERS).round().tolist(),
    )


def _log(random: np.random.RandomState, first: int, auctions: int) -> pa.Table:
    """Searches draw from 2 to 30 products, and some products also offer a double-wide ad.

    No ad names a format, so the log runs on any page of the user's own.
    """
    sizes = random.randint(2, 31, auctions)
    auction = np.repeat(np.arange(auctions), sizes)
    place = np.arange(len(auction)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    product = (random.randint(_CATALOGUE, size=auctions)[auction] + place) % _CATALOGUE
    brand = product // 2 % _ADVERTISERS
    # Some brands bid more than others.
    cents = random.lognormal(np.log(45 + 10 * (brand * 3 % 5)), 0.5)
    ad_factor = random.lognormal(np.log(0.03), 0.4, len(product)).round(4)

    offer = np.repeat(np.arange(len(product)), np.where(product % 5 == 0, 2, 1))
    is_double = np.diff(offer, prepend=-1) == 0
    markup = np.where(is_double, random.uniform(1.0, 1.4, len(offer)), 1)
    product_id = _named("sku-", product[offer])
    suffix = pc.if_else(is_double, "-wide", "")
    return pa.table(
        {
            "auction_id": first + auction[offer] + 1,
            "ad_id": pc.binary_join_element_wise(product_id, suffix, ""),
            "bid_micros": np.ceil(cents[offer] * markup).astype(np.int64) * 10_000,
            "ad_factor": ad_factor[offer],
            "width": np.where(is_double, 2, 1).astype(np.int8),
            "advertiser_id": _named("brand-", brand[offer]),
            "product_id": product_id,
        }
    )


def _clicks(random: np.random.RandomState, page: Page) -> pa.Table:
    rows = []
    for width, multipliers in enumerate((page.single_multipliers, page.double_multipliers), 1):
        for square in page.available_squares:
            if (square - 1) % page.columns + width <= page.columns:
                # Few enough impressions that the measured curve is noisy, as real ones are.
                impressions = random.randint(3_000, 8_000)
                ad_factor = round(random.uniform(0.025, 0.04), 4)
                clicks = random.binomial(impressions, ad_factor * multipliers[square - 1])
                rows.append((square, width, impressions, clicks, ad_factor))
    names = ["square", "width", "impressions", "clicks", "ad_factor"]
    return pa.table(list(map(list, zip(*rows, strict=True))), names=names)


def _named(prefix: str, numbers: NDArray[np.int64]) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")
