"""Each refusal names its field and value, and costs only its own auction."""

import math

import pytest

import doublewide as dw
from doublewide.v1 import auction_pb2 as pb
from tests.support.wire import run_batch

INVALID, LIMIT = pb.ERROR_CODE_INVALID_ARGUMENT, pb.ERROR_CODE_LIMIT_EXCEEDED
PAGE = {
    "columns": 4,
    "available_squares": [1, 2, 3],
    "single_multipliers": [1, 0.9, 0.8],
    "double_multipliers": [2, 1],
}
AD = {"id": "b", "bid_micros": 5, "ad_factor": 0.1, "width": 2}


def auction(page=None, ad=None, **fields):
    ads = [AD | {"id": "a", "width": 1}, AD | (ad or {})]
    return pb.Auction(**{"id": "x", "page": PAGE | (page or {}), "ads": ads} | fields)


def intervals(*pairs, **page):
    runs = [{"first": first, "last": last} for first, last in pairs]
    return {"available_squares": [], "intervals": runs} | page


BAD_ADS = [
    ({"id": ""}, INVALID, "id", "required"),
    ({"id": "a"}, INVALID, "id", '"a" is already the id of ads[0]'),
    ({"id": "é" * 129}, LIMIT, "id", "258 is past the limit of 256"),
    ({"advertiser_id": "x" * 257}, LIMIT, "advertiser_id", "257"),
    ({"product_id": "x" * 257}, LIMIT, "product_id", "257"),
    ({"bid_micros": -3}, INVALID, "bid_micros", "-3"),
    ({"bid_micros": 10**13 + 1}, LIMIT, "bid_micros", "10000000000001"),
    ({"reserve_micros": -(2**63)}, INVALID, "reserve_micros", str(-(2**63))),
    ({"ad_factor": None}, INVALID, "ad_factor", "required"),
    ({"ad_factor": math.nan}, INVALID, "ad_factor", "NaN"),
    ({"ad_factor": math.inf}, INVALID, "ad_factor", "inf"),
    ({"ad_factor": -0.5}, INVALID, "ad_factor", "-0.5"),
    ({"ad_factor": 1e300}, LIMIT, "ad_factor", "1e300"),
    ({"width": 3}, INVALID, "width", "3"),
    ({"bid_unit": 9}, INVALID, "bid_unit", "9"),
    ({"bid_unit": pb.BID_UNIT_CONVERSION}, INVALID, "conversion_rate", "required"),
    ({"conversion_rate": 1.5}, INVALID, "conversion_rate", "1.5"),
    ({"conversion_rate": math.nan}, INVALID, "conversion_rate", "NaN"),
]
BAD_PAGES = [
    ({"columns": 0}, INVALID, "columns", "required"),
    ({"available_squares": [1, 0]}, INVALID, "available_squares[1]", "0 is not a square"),
    ({"available_squares": [2, 1, 2]}, INVALID, "available_squares[2]", "2 is listed twice"),
    ({"available_squares": range(1, 1002)}, LIMIT, "available_squares", "1000"),
    ({"available_squares": [2**32 - 1]}, INVALID, "single_multipliers", "4294967295"),
    ({"intervals": [{"first": 1, "last": 2}]}, INVALID, "intervals", "not both"),
    (intervals((2, 3), (1, 2)), INVALID, "intervals[0]", "2 to 3 overlap intervals[1]"),
    (intervals((3, 5)), INVALID, "intervals[0]", "3 to 5 cross the end of a row"),
    (intervals((2, 1)), INVALID, "intervals[0]", "2 to 1"),
    (intervals((0, 1)), INVALID, "intervals[0]", "0 to 1"),
    (intervals((1, 2**32 - 1), columns=0), LIMIT, "intervals", "1000"),
    (intervals((1, 500), (501, 1001), columns=0), LIMIT, "intervals", "1000"),
    ({"single_multipliers": [1, 1]}, INVALID, "single_multipliers", "2 entries"),
    ({"single_multipliers": [1, math.nan, 0]}, INVALID, "single_multipliers[1]", "NaN"),
    ({"single_multipliers": [1, 1, -1]}, INVALID, "single_multipliers[2]", "-1"),
    ({"single_multipliers": [2e6, 1, 1]}, LIMIT, "single_multipliers[0]", "2000000"),
    ({"double_multipliers": [math.inf, 2]}, INVALID, "double_multipliers[0]", "inf"),
    ({"double_multipliers": [1]}, INVALID, "double_multipliers", "square 2"),
    ({"double_multipliers": []}, INVALID, "double_multipliers", "0 entries"),
    ({"double_model": pb.DOUBLE_MODEL_SAME_AS_SINGLE}, INVALID, "double_model", "not both"),
    ({"double_model": 7}, INVALID, "double_model", "7"),
]
BAD_AUCTIONS = [
    *((auction(ad=ad), code, f"ads[1].{field}", text) for ad, code, field, text in BAD_ADS),
    *((auction(page=page), code, f"page.{field}", text) for page, code, field, text in BAD_PAGES),
    (pb.Auction(id="x"), INVALID, "page", "required"),
    (auction(id="x" * 257), LIMIT, "id", "257"),
    (auction(reserve_micros=-1), INVALID, "reserve_micros", "-1"),
    (auction(reserve_micros=10**13 + 1), LIMIT, "reserve_micros", "10000000000000 micros"),
    (auction(price_increment_micros=-1), INVALID, "price_increment_micros", "-1"),
    (auction(pricing=5), INVALID, "pricing", "5"),
    (auction(ads=[{}] * 100_001), LIMIT, "ads", "100001 is past the limit of 100000"),
]


@pytest.mark.parametrize(
    ("bad", "code", "field", "text"), BAD_AUCTIONS, ids=[case[2] for case in BAD_AUCTIONS]
)
def test_a_bad_auction_is_refused_alone(bad, code, field, text):
    before, refused, after = run_batch([auction(), bad, auction()])
    assert text in refused.error.message
    error = pb.Error(code=code, field=field, message=refused.error.message)
    assert refused == pb.AuctionResult(auction_id=bad.id, error=error)
    assert len(before.placements) == 2
    assert after == before


@pytest.mark.parametrize(("ad", "code", "field", "text"), BAD_ADS)
def test_a_bad_ad_can_be_skipped(ad, code, field, text):
    (result,) = run_batch([auction(ad=ad, skip_invalid_ads=True)])
    assert [shown.ad_index for shown in result.placements] == [0]
    (loss,) = result.losses
    assert (loss.ad_index, loss.reason) == (1, pb.LOSS_REASON_INVALID)
    assert loss.message.startswith(f"ads[1].{field}: ")
    assert text in loss.message


def test_an_id_is_escaped_in_a_message():
    (result,) = run_batch([auction(ads=[AD | {"id": "\x1b[2J\n"}] * 2)])
    assert result.error.message.isprintable()


@pytest.mark.parametrize(
    ("valid", "shown", "empty"),
    [
        (auction(ads=[]), 0, [1, 2, 3]),
        (pb.Auction(page={}, ads=[AD]), 0, []),
        (auction(page={"double_multipliers": []}, ad={"bid_micros": 0}), 1, [2, 3]),
        (auction(page={"double_multipliers": [], "columns": 1}), 1, [2, 3]),
        (auction(page={"available_squares": [1, 3], "single_multipliers": [1, 9, 1, -1]}), 1, [3]),
        (auction(ad={"id": "x" * 256, "bid_micros": 10**13, "ad_factor": 1e6}), 2, []),
        (auction(ad={"ad_factor": -0.0, "width": 0}), 1, [2, 3]),
    ],
)
def test_edge_cases_that_are_valid(valid, shown, empty):
    (result,) = run_batch([valid])
    assert not result.HasField("error")
    assert (len(result.placements), result.empty_squares) == (shown, empty)


def test_a_bad_default_page_costs_only_the_auctions_that_use_it():
    own, borrowing = run_batch([auction(), pb.Auction()], default_page=PAGE | {"columns": 0})
    assert own.placements
    assert borrowing.error.field == "default_page.columns"


def test_an_auction_at_the_limits_runs():
    ads = [{"id": str(n), "bid_micros": n + 1, "ad_factor": 1} for n in range(100_000)]
    page = intervals((1, 1000), single_multipliers=[1] * 1000)
    (result,) = run_batch([pb.Auction(page=page, ads=ads)])
    assert [shown.price_micros for shown in result.placements] == list(range(99_999, 98_999, -1))


def test_a_batch_past_a_limit_is_refused_whole():
    assert len(run_batch([pb.Auction()] * 10_000)) == 10_000
    for request, text in [
        (b"\n\0" * 10_001, "auctions: 10001 is past the limit of 10000"),
        (bytes(16 * 2**20 + 1), "request: 16777217 is past the limit of 16777216"),
    ]:
        with pytest.raises(dw.AuctionError, match=text) as refusal:
            dw.run_batch_bytes(request)
        assert refusal.value.code == dw.ErrorCode.LIMIT_EXCEEDED


@pytest.mark.slow
def test_a_small_request_cannot_ask_for_a_huge_reply():
    empty_ads = pb.Auction(page={}, ads=[{}] * 100_000, skip_invalid_ads=True)
    with pytest.raises(dw.AuctionError, match="the reply is past the limit"):
        run_batch([empty_ads] * 40)
