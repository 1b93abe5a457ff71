"""`run_table` gives what the service gives, and sets bad rows aside."""

import math
import multiprocessing
import pickle

import pyarrow as pa
import pytest

import doublewide as dw
from doublewide.client import Client
from doublewide.replay import run_table
from tests.replay.logs import (
    ONE_SQUARE,
    PAGE,
    auctions_of,
    expected_placements,
    placements_of,
    random_rows,
    simple_table,
    tuples,
)
from tests.support.server import running_server


@pytest.fixture(scope="module")
def client():
    with running_server() as server, Client(server.address) as client:
        yield client


@pytest.mark.parametrize("pricing", list(dw.Pricing))
@pytest.mark.parametrize("increment", [0, 10_000])
def test_results_equal_the_services(client, pricing, increment):
    rows = random_rows(300, shuffled=True)
    rules = {"pricing": pricing, "reserve_micros": 200_000, "price_increment_micros": increment}
    served = list(client.stream(auctions_of(rows, **rules)))

    result = run_table(pa.Table.from_pylist(rows), PAGE, **rules)

    assert tuples(result.placements) == placements_of(served)
    shown = [ad for answer in served for ad in answer.placements]
    assert result.placements["bid_unit"].to_pylist() == [ad.bid_unit for ad in shown]
    assert not len(result.problems)
    totals = result.totals
    assert totals.auctions == 300
    revenue, clicks = sum(a.revenue_micros for a in served), sum(ad.click_rate for ad in shown)
    assert totals.revenue_micros == pytest.approx(revenue, rel=1e-12)
    assert totals.efficiency_micros == pytest.approx(sum(a.efficiency_micros for a in served))
    assert totals.clicks == pytest.approx(clicks)
    assert totals.mean_price_micros == pytest.approx(revenue / clicks)
    assert totals.fill_rate == pytest.approx(1 - sum(len(a.empty_squares) for a in served) / 1500)
    assert totals.double_wide_share == sum(ad.width == 2 for ad in shown) / len(shown)


@pytest.mark.parametrize("shuffled", [False, True])
def test_neither_threads_nor_chunks_change_a_digit(shuffled):
    rows = random_rows(2000, shuffled=shuffled)
    whole = pa.Table.from_pylist(rows)
    alone = run_table(whole, PAGE, threads=1)
    assert tuples(alone.placements) == expected_placements(rows)
    for chunk_rows, threads in [(7, 2), (1000, 5)]:
        chunked = pa.Table.from_batches(whole.to_batches(chunk_rows))
        assert run_table(chunked, PAGE, threads=threads) == alone


def test_an_auction_may_span_the_slices_of_a_long_chunk():
    rows = 200_001
    table = pa.table(
        {
            "auction_id": [row // 1000 for row in range(rows)],
            "ad_id": range(rows),
            "bid_micros": range(1, rows + 1),
            "ad_factor": [0.5] * rows,
        }
    )
    placements = run_table(table[1:], ONE_SQUARE).placements
    winners = [(last, last) for last in range(999, rows, 1000)] + [(200_000, 0)]
    assert tuples(placements, "ad_id", "price_micros") == winners


def test_a_tie_goes_to_the_upper_row():
    table = simple_table(auction_id=[2, 1, 1, 2], ad_id=["z", "y", "b", "a"], bid_micros=[5] * 4)
    placements = run_table(table, ONE_SQUARE).placements
    assert tuples(placements, "auction_id", "ad_id") == [(2, "z"), (1, "y")]


def test_page_id_chooses_the_page():
    rows = random_rows(60)
    pages = {
        0: PAGE,
        1: dw.Page(intervals=[(1, 2)], single_multipliers=[1, 1], double_multipliers=[2]),
    }
    table = pa.Table.from_pylist([row | {"page_id": int(row["auction_id"]) % 2} for row in rows])
    placements = run_table(table, pages).placements
    for page_id, page in pages.items():
        own = [row for row in rows if int(row["auction_id"]) % 2 == page_id]
        found = placements.filter(pa.compute.equal(placements["page_id"], page_id))
        assert tuples(found) == expected_placements(own, page)


@pytest.mark.parametrize(
    ("changes", "row", "field", "words"),
    [
        ({"bid_micros": [5, -7, 1, 2]}, 1, "bid_micros", "-7"),
        ({"bid_micros": [5, None, 1, 2]}, 1, "bid_micros", "missing"),
        ({"bid_micros": [5, 10**13 + 1, 1, 2]}, 1, "bid_micros", "10000000000001"),
        ({"ad_factor": [None, 0.1, 0.1, 0.1]}, 0, "ad_factor", "missing"),
        ({"ad_factor": [0.1, math.nan, 0.1, 0.1]}, 1, "ad_factor", "NaN"),
        ({"ad_id": ["twin", "twin", "c", "d"]}, 1, "ad_id", "twin"),
        ({"ad_id": ["a", None, "c", "d"]}, 1, "ad_id", ""),
        ({"width": [1, 3, 1, None]}, 1, "width", "3"),
        ({"width": [1, -1, 1, 1]}, 1, "width", "-1"),
        ({"width": [1, 2**32 + 1, 1, 1]}, 1, "width", "4294967297"),
        ({"width": ["single", "wide", "1", ""]}, 1, "width", "wide"),
        ({"bid_unit": ["click", "mile", None, "CLICK"]}, 1, "bid_unit", "mile"),
        ({"bid_unit": ["click", "conversion", None, None]}, 1, "conversion_rate", ""),
    ],
)
def test_a_bad_row_refuses_its_auction_alone_or_is_skipped(changes, row, field, words):
    table = simple_table(**changes)

    refusing = run_table(table, ONE_SQUARE)
    assert tuples(refusing.placements, "auction_id", "ad_id") == [(2, "d")]
    assert refusing.totals.auctions == 1
    [problem] = refusing.problems.to_pylist()
    assert words in problem.pop("message")
    where = {"auction_id": 1, "ad_id": table["ad_id"][row].as_py(), "row": row, "field": field}
    assert problem == {"kind": "refused_auction", **where}

    skipping = run_table(table, ONE_SQUARE, skip_invalid_ads=True)
    survivor = table["ad_id"][1 - row].as_py()
    assert tuples(skipping.placements, "ad_id", "price_micros")[0] == (survivor, 0)
    assert skipping.problems.drop_columns("message").to_pylist() == [
        {"kind": "invalid_ad", **where}
    ]


def test_every_bad_row_of_a_refused_auction_is_listed():
    table = simple_table(auction_id=[1] * 4, bid_micros=[1, -1, None, -3])
    problems = run_table(table, ONE_SQUARE).problems
    assert tuples(problems, "kind", "row") == [
        ("refused_auction", 1),
        ("invalid_ad", 2),
        ("invalid_ad", 3),
    ]


@pytest.mark.parametrize("ids", [[1, None, None, 1], ["x", "", None, "x"]])
def test_rows_without_an_auction_do_not_form_one(ids):
    result = run_table(simple_table(auction_id=ids), ONE_SQUARE)
    assert tuples(result.placements, "ad_id", "price_micros") == [("d", 2_000_000)]
    listed = tuples(result.problems, "kind", "row", "field")
    assert listed == [("invalid_ad", 1, "auction_id"), ("invalid_ad", 2, "auction_id")]


@pytest.mark.parametrize("page_ids", [["tv", "tv"], ["phone", "desk"], [None, None]])
def test_an_auction_needs_one_known_page(page_ids):
    table = simple_table(page_id=[*page_ids, "phone", "phone"])
    result = run_table(table, {"phone": ONE_SQUARE, "desk": PAGE})
    assert tuples(result.problems, "kind", "auction_id", "field") == [
        ("refused_auction", 1, "page_id")
    ]
    assert tuples(result.placements, "ad_id", "page_id") == [("d", "phone")]


def test_a_click_rate_above_one_is_reported_and_run_as_the_service_would():
    table = simple_table(auction_id=list("xxyy"), ad_factor=[1, 1.2, 0.7, 0.7], width=[1, 1, 1, 2])
    result = run_table(table, PAGE)
    assert tuples(result.problems, "kind", "row") == [
        ("impossible_click_rate", 1),
        ("impossible_click_rate", 3),
    ]
    assert tuples(result.placements) == expected_placements(table.to_pylist())


@pytest.mark.parametrize(("multipliers", "reported"), [([1, 0.3], 4), ([0.05, 0.03], 0)])
def test_the_top_of_the_page_sets_the_scale_of_ad_factors(multipliers, reported):
    page = dw.Page(intervals=[(2, 2)], single_multipliers=multipliers)
    assert len(run_table(simple_table(ad_factor=[2] * 4), page).problems) == reported


def test_an_auction_past_the_effort_limit_is_refused_alone():
    offers = [
        {"auction_id": "hard", "ad_id": f"{n}-{width}", "product_id": str(n), "width": width}
        | {"bid_micros": 1000 + 37 * n, "ad_factor": 0.1}
        for n in range(20)
        for width in (1, 2)
    ]
    easy = offers[0] | {"auction_id": "easy"}
    with pytest.raises(dw.AuctionError) as refusal:
        auctions_of(offers)[0].run(max_effort=100)
    result = run_table(pa.Table.from_pylist([*offers, easy]), PAGE, max_effort=100)
    assert tuples(result.problems, "auction_id", "message") == [("hard", refusal.value.message)]
    assert tuples(result.placements, "auction_id") == [("easy",)]


def test_an_empty_table_gives_empty_tables_of_the_same_shape():
    full, empty = (run_table(simple_table()[:rows], PAGE) for rows in (4, 0))
    assert empty.placements == full.placements.schema.empty_table()
    assert empty.totals.auctions == 0
    assert math.isnan(empty.totals.fill_rate)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"reserve_micros": 0.2}, TypeError, "whole number of micros"),
        ({"reserve_micros": -1}, dw.AuctionError, "reserve_micros"),
        ({"price_increment_micros": -1}, dw.AuctionError, "price_increment_micros"),
        ({"pricing": "cheap"}, ValueError, "gsp"),
        ({"threads": 0}, ValueError, "threads"),
        ({"ads": [{"ad_id": 1}]}, TypeError, "pandas"),
        ({"page": "page.json"}, TypeError, "doublewide.Page"),
        ({"page": {"phone": PAGE}}, ValueError, "page_id"),
        (
            {"page": {"tv": dw.Page(intervals=[(1, 2)], single_multipliers=[1, -2])}},
            dw.AuctionError,
            r"page\['tv'\].single_multipliers",
        ),
    ],
)
def test_a_mistake_that_would_refuse_every_auction_is_raised(arguments, error, words):
    with pytest.raises(error, match=words):
        run_table(**{"ads": simple_table(), "page": PAGE} | arguments)


def test_a_result_pickles_under_its_public_name():
    result = run_table(simple_table(), PAGE)
    assert pickle.loads(pickle.dumps(result)) == result
    assert b"replay._" not in pickle.dumps(result)


def _totals():
    return run_table(pa.Table.from_pylist(random_rows(1000)), PAGE, threads=2).totals


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_after_a_fork():
    before = _totals()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_totals).get(timeout=60) == before
