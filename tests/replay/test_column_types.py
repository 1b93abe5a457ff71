"""Columns of any usual type are read exactly, and ids come back as they went in."""

import random
import uuid
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from doublewide.replay import run_table
from tests.replay.logs import (
    ONE_SQUARE,
    PAGE,
    expected_placements,
    random_rows,
    simple_table,
    tuples,
)

IDS = ["auction_id", "ad_id", "advertiser_id", "product_id"]
LABELS = [*IDS, "bid_unit"]


def read_bids(name, values):
    """Each bid in micros, or the message that refuses it: alone under first price, it is paid."""
    rows = range(len(values))
    table = pa.table(
        {"auction_id": rows, "ad_id": rows, name: values, "ad_factor": [0.1] * len(rows)}
    )
    result = run_table(table, ONE_SQUARE, pricing="first_price")
    found = dict(tuples(result.placements, "ad_id", "price_micros"))
    found |= tuples(result.problems, "ad_id", "message")
    return [found[row] for row in rows]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).astype(dict.fromkeys(LABELS, "category")),
        lambda rows: pd.DataFrame(rows).astype(object).set_index("auction_id"),
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pl.DataFrame(rows, infer_schema_length=None),
        lambda rows: pl.from_arrow(pa.Table.from_pylist(rows)).cast(
            dict.fromkeys(LABELS, pl.Categorical)
        ),
        lambda rows: pa.Table.from_pylist(rows).to_reader(50),
    ],
)
def test_dataframes_give_the_same_placements(frame):
    rows = random_rows(50, shuffled=True)
    placements = run_table(frame(rows), PAGE).placements
    assert tuples(placements) == expected_placements(rows)
    assert pl.DataFrame(placements)["ad_id"].to_list() == list(placements.to_pandas()["ad_id"])


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([7, 8, 9, -10], pa.int8()),
        pa.array([7, 8, 2**63 - 2, 2**63 - 1], pa.int64()),
        pa.array([7, 8, 2**64 - 2, 2**64 - 1], pa.uint64()),
        pa.array([7, 8, 9, 10], pa.float64()),
        pa.array([7, 8, 10**30, 10**30 + 1], pa.decimal128(38, 0)),
        pa.array(["007", "7", "07", "7 7"]),
        pa.array(["007", "7", "07", "é" * 20], pa.large_string()),
        pa.array(["007", "7", "07", "é" * 20], pa.string_view()),
        pa.array(["007", "7", "07", "7.0"]).dictionary_encode(),
        pa.array([70, 80, 90, 100]).dictionary_encode(),
    ],
    ids=lambda ids: str(ids.type),
)
def test_ids_keep_their_values_and_types(ids):
    values = ids.to_pylist()
    auctions = pa.concat_arrays([ids[at : at + 1] for at in (2, 2, 3, 3)])
    table = simple_table(auction_id=auctions, ad_id=ids, advertiser_id=ids, product_id=ids)
    placements = run_table(table, ONE_SQUARE).placements
    assert [placements[name].type for name in IDS] == [ids.type] * 4
    assert tuples(placements, "auction_id", "ad_id", "product_id", "price_micros") == [
        (values[2], values[0], values[0], 1_000_000),
        (values[3], values[3], values[3], 2_130_000),
    ]


def test_chunks_may_number_their_categories_differently():
    chunks = [pa.array(ids).dictionary_encode() for ids in (["x", "y"], ["y", "x"])]
    placements = run_table(simple_table(auction_id=pa.chunked_array(chunks)), ONE_SQUARE).placements
    assert tuples(placements, "auction_id", "ad_id") == [("x", "d"), ("y", "c")]


def test_integer_ids_with_gaps_survive_pandas_turning_them_into_floats():
    frame = simple_table(product_id=[0, 0, None, None]).to_pandas()
    placements = run_table(frame, PAGE).placements
    assert placements["ad_id"].to_pylist() == ["a", "d", "c"]


@pytest.mark.parametrize(
    "convert",
    [
        lambda amounts: pa.array(map(str, amounts)),
        lambda amounts: pa.array(map(float, amounts)),
        lambda amounts: pa.array(amounts, pa.decimal128(14, 6)),
        lambda amounts: pa.array(amounts, pa.decimal128(38, 18)),
        lambda amounts: pa.array(amounts, pa.decimal256(70, 40)),
    ],
)
def test_currency_units_are_read_exactly(convert):
    draw = random.Random(0)
    micros = [1, 2_130_000, 4_010_000, 10**13, 10**13 - 1]
    micros += [draw.randrange(1, 10 ** draw.randint(1, 13)) for _ in range(3000)]
    assert read_bids("bid", convert([Decimal(amount).scaleb(-6) for amount in micros])) == micros


@pytest.mark.parametrize(
    ("name", "values", "micros"),
    [
        ("bid", pa.array([2.13, 4.01, 0.07], pa.float32()), [2_130_000, 4_010_000, 70_000]),
        ("bid", pa.array([2, 3], pa.uint8()), [2_000_000, 3_000_000]),
        ("bid", pa.array([Decimal("2.13")], pa.decimal128(3, 2)), [2_130_000]),
        (
            "bid",
            [" 2.13 ", "+.5", "3.", "1.2500000000"],
            [2_130_000, 500_000, 3 * 10**6, 1_250_000],
        ),
        ("bid", [0.1 + 0.2, 1.1 * 1.1, 2 / 3, 1.9 / 3], [300_000, 1_210_000, 666_666, 633_333]),
        ("bid", [Decimal("2.1300009")], [2_130_000]),
        ("bid_micros", [2_130_000 * 1.1, 2_130_000.5], [2_343_000, 2_130_000]),
        ("Bid Micros", [2_130_000.0], [2_130_000]),
        ("bid_micros", ["2130000"], [2_130_000]),
    ],
)
def test_other_forms_of_money(name, values, micros):
    assert read_bids(name, values) == micros


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("bid", [float("nan"), float("inf"), 1e300, None]),
        ("bid", ["1,234", "", ".", "-", "abc", "9" * 400]),
        ("bid", [Decimal("1e25")]),
        ("bid", [2**62]),
        ("bid_micros", [2.13, 0.5]),
        ("bid_micros", pa.array([2**64 - 1], pa.uint64())),
        ("bid_micros", pa.nulls(1)),
    ],
)
def test_what_is_no_amount_is_refused(name, values):
    for message in read_bids(name, values):
        assert " is " in message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ad_factor": None}, "no column is named ad_factor"),
        ({"bid_micros": None}, "no column is named bid_micros or bid"),
        ({"bid": [1, 2, 3, 4]}, '"bid_micros" and "bid" give the same thing'),
        ({"width": [True] * 4}, '"width" holds bool'),
        ({"ad_id": [[1]] * 4}, '"ad_id" holds list'),
    ],
)
def test_unusable_columns_are_named(changes, words):
    with pytest.raises(ValueError, match=words):
        run_table(simple_table(**changes), PAGE)


def test_other_columns_are_ignored_aloud():
    result = run_table(simple_table(note=[2] * 4, width=pa.nulls(4), page_id=pa.nulls(4)), PAGE)
    assert result.notes == ('ignored columns: "note"',)
    assert result.totals.ads == 4


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_may_hold_any_objects(library):
    first, second = uuid.UUID(int=1), uuid.UUID(int=2)
    columns = simple_table().to_pydict() | {
        "auction_id": [first, first, second, second],
        "ad_id": [1, "b", "c", 4],
        "unused": [1, "x", {}, object()],
    }
    if library == "pandas":
        frame = pd.DataFrame(columns)
    else:
        frame = pl.DataFrame(columns, dict.fromkeys(columns, pl.Object))
    placements = run_table(frame, ONE_SQUARE).placements
    assert tuples(placements, "auction_id", "ad_id", "price_micros") == [
        (str(first), "1", 1_000_000),
        (str(second), "4", 2_130_000),
    ]


def test_results_from_a_polars_frame_go_back_into_one():
    frame = pl.from_arrow(simple_table(advertiser_id=["x", "y", "z", "long name " * 3]))
    placements = pl.DataFrame(run_table(frame, ONE_SQUARE).placements)
    assert placements["advertiser_id"].to_list() == ["x", ("long name " * 3).strip()]


def test_a_float32_stands_for_its_shortest_decimal_form():
    table = simple_table(ad_factor=pa.array([0.04, 0.05, 0.05, 0.05], pa.float32()))
    placements = run_table(table, ONE_SQUARE, price_increment_micros=10_000).placements
    assert tuples(placements, "price_micros", "click_rate")[0] == (1_250_000, 0.04)


def test_a_problem_keeps_its_row_when_rows_above_it_are_left_out():
    table = simple_table(ad_id=["a", "Total", "c", "d"], bid_micros=[1, 1, 1, -1])
    assert tuples(run_table(table, ONE_SQUARE).problems, "ad_id", "row") == [("d", 3)]


def test_text_that_lies_under_a_null_is_no_id():
    shared = pa.array(["same"] * 4)
    nulls = pa.Array.from_buffers(pa.string(), 4, [pa.py_buffer(b"\0"), *shared.buffers()[1:]])
    assert run_table(simple_table(product_id=nulls), PAGE).totals.ads == 4
