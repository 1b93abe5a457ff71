"""Logs to test with, their answers one auction at a time, and the installed command."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import doublewide as dw

DOUBLEWIDE = str(Path(sys.executable).with_name("doublewide"))

PAGE_FIELDS = {
    "columns": 3,
    "available_squares": [1, 2, 3, 5, 6],
    "single_multipliers": [1, 0.8, 0.7, 0.6, 0.5, 0.4],
    "double_multipliers": [1.5, 1.3, 1.1, 0.9, 0.8],
}
PAGE = dw.Page(**PAGE_FIELDS)
ONE_SQUARE = dw.Page(columns=1, available_squares=[1], single_multipliers=[1])
PLACEMENT = ["auction_id", "ad_id", "square", "width", "price_micros", "click_rate"]


def random_rows(auctions, *, seed=0, shuffled=False):
    """Few distinct bids and factors, so that ties are common and the order of rows matters."""
    draw = random.Random(seed)
    rows = []
    for auction in draw.sample(range(10 * auctions), auctions):
        for ad in draw.sample(range(100), draw.randint(1, 12)):
            unit = draw.choice(["click"] * 6 + ["conversion", "thousand_views"])
            rows.append(
                {
                    "auction_id": f"{auction:04d}",
                    "ad_id": f"{ad:03d}",
                    "bid_micros": draw.choice([0, 150_000, 400_000, 400_000, 2_130_000, 9_000_000]),
                    "ad_factor": draw.choice([0.02, 0.02, 0.05, 0.031]),
                    "width": draw.choice([1, 1, 2]),
                    "advertiser_id": draw.choice([None, "a", "b", "c"]),
                    "product_id": draw.choice([None, None, "p", "q"]),
                    "reserve_micros": draw.choice([0, 0, 0, 300_000]),
                    "bid_unit": unit,
                    "conversion_rate": 0.1 if unit == "conversion" else None,
                }
            )
    if shuffled:
        draw.shuffle(rows)
    return rows


SHOP = dw.Page(
    columns=3,
    available_squares=[1, 2, 3, 4, 5, 6, 8, 9],
    single_multipliers=[0.9, 1, 0.8, 0.7, 0.8, 0.6, 0.5, 0.55, 0.4],
    double_model="sum_of_squares",
    formats=[dw.Format("banner", 3, [2.4, 0, 0, 1.9, 0, 0, 1]), dw.Format("video", 2)],
    max_ads=4,
    square_costs_micros=[3000, 4000, 2500, 2000, 2000, 1000, 900, 800, 0],
)


def shop_rows(auctions, *, seed=0, shuffled=False):
    """Rows for `SHOP`, with formats, groups, boosts and house ads. A house ad has no bid."""
    draw = random.Random(seed)
    rows = random_rows(auctions, seed=seed, shuffled=shuffled)
    for row in rows:
        row["format"] = draw.choice([None] * 8 + ["banner", "video"])
        row["group_id"] = draw.choice([None, "tea", "jam"])
        row["boost"] = draw.choice([None, None, 0.5, 1.5])
        row["house"] = draw.choice([None] * 4 + [False, True])
        if row["house"]:
            row["bid_micros"] = None
    return rows


def simple_table(**changes):
    """Two auctions of two ads. On `ONE_SQUARE`, "a" pays 1.00 and "d" pays 2.13."""
    columns = {
        "auction_id": [1, 1, 2, 2],
        "ad_id": ["a", "b", "c", "d"],
        "bid_micros": [2_000_000, 1_000_000, 2_130_000, 4_010_000],
        "ad_factor": [0.1] * 4,
    }
    return pa.table(
        {name: cells for name, cells in (columns | changes).items() if cells is not None}
    )


def auctions_of(rows, page=PAGE, **rules):
    ads = {}
    for row in rows:
        fields = {name: value for name, value in row.items() if value is not None}
        fields.setdefault("bid_micros", 0)
        ads.setdefault(fields.pop("auction_id"), []).append(dw.Ad(fields.pop("ad_id"), **fields))
    return [dw.Auction(page, own, id=name, **rules) for name, own in ads.items()]


def placements_of(results):
    return [
        (result.auction_id, *(getattr(shown, name) for name in PLACEMENT[1:]))
        for result in results
        for shown in result.placements
    ]


def expected_placements(rows, page=PAGE, **rules):
    return placements_of(auction.run() for auction in auctions_of(rows, page, **rules))


def tuples(table, *names):
    return list(zip(*(table[name].to_pylist() for name in names or PLACEMENT), strict=True))


def save_log(path, rows, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.Table.from_pylist(rows) if isinstance(rows, list) else rows, path, **options)
    return path


def save_page(path, **changes):
    path.write_text(json.dumps(PAGE_FIELDS | changes))
    return path


def command(*arguments, cwd=None, **options):
    """Run the installed command to its end. No input may cause a traceback."""
    done = subprocess.run(
        [DOUBLEWIDE, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
