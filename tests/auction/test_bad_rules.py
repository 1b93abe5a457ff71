"""Bad page rules and controls: each refusal names its field, and costs only its own auction."""

import math

import pytest

from doublewide._native import MAX_FORMATS
from doublewide.v1 import auction_pb2 as pb
from tests.support.wire import run_batch

INVALID, LIMIT = pb.ERROR_CODE_INVALID_ARGUMENT, pb.ERROR_CODE_LIMIT_EXCEEDED
BANNER = {"name": "banner", "width": 3, "multipliers": [2, 0, 0, 1]}
PAGE = {
    "columns": 3,
    "available_squares": [1, 2, 3, 4, 5, 6],
    "single_multipliers": [0.5, 1, 0.5, 0.4, 0.8, 0.4],
    "formats": [BANNER],
}
AD = {"id": "a", "bid_micros": 5, "ad_factor": 0.1}


def auction(page=None, ad=None, **rules):
    ads = [AD, AD | {"id": "b", "format": "banner"} | (ad or {})]
    return pb.Auction(id="x", page=PAGE | (page or {}), ads=ads, **rules)


def banner(**fields):
    return {"formats": [BANNER | fields]}


def costs(*first):
    return {"square_costs_micros": [*first, *[0] * (6 - len(first))]}


def formats(count):
    return {"formats": [BANNER, *(BANNER | {"name": str(n)} for n in range(count - 1))]}


BAD_ADS = [
    ({"format": "video"}, INVALID, "format", '"video"'),
    ({"format": "Banner"}, INVALID, "format", '"Banner"'),
    ({"format": "video", "house": True}, INVALID, "format", '"video"'),
    ({"group_id": "x" * 257}, LIMIT, "group_id", "257"),
    ({"boost": 0}, INVALID, "boost", "0"),
    ({"boost": -2}, INVALID, "boost", "-2"),
    ({"boost": math.nan}, INVALID, "boost", "NaN"),
    ({"boost": math.inf}, INVALID, "boost", "inf"),
    ({"boost": 1e300}, LIMIT, "boost", "1e300"),
    ({"house": True, "ad_factor": math.nan}, INVALID, "ad_factor", "NaN"),
    ({"house": True, "id": "a"}, INVALID, "id", "already"),
]
BAD_PAGES = [
    (banner(name=""), INVALID, "formats[0].name", "required"),
    (banner(name="x" * 257), LIMIT, "formats[0].name", "257"),
    ({"formats": [BANNER, BANNER]}, INVALID, "formats[1].name", '"banner"'),
    (banner(width=0), INVALID, "formats[0].width", ""),
    (banner(multipliers=[2]), INVALID, "formats[0].multipliers", "square 4"),
    (banner(multipliers=[2, 0, 0, -1]), INVALID, "formats[0].multipliers[3]", "-1"),
    (banner(multipliers=[math.nan, 0, 0, 1]), INVALID, "formats[0].multipliers[0]", "NaN"),
    (banner(multipliers=[2e6, 0, 0, 1]), LIMIT, "formats[0].multipliers[0]", "2000000"),
    (formats(MAX_FORMATS + 1), LIMIT, "formats", str(MAX_FORMATS)),
    ({"square_costs_micros": [0] * 5}, INVALID, "square_costs_micros", "square 6"),
    (costs(0, -1), INVALID, "square_costs_micros[1]", "-1"),
    (costs(math.nan), INVALID, "square_costs_micros[0]", "NaN"),
    (costs(math.inf), INVALID, "square_costs_micros[0]", "inf"),
    (costs(1e300), LIMIT, "square_costs_micros[0]", "1e300"),
    (
        {
            "columns": 0,
            "available_squares": [],
            "intervals": [{"first": 1, "last": 3}],
            "max_ads_per_row": 1,
        },
        INVALID,
        "max_ads_per_row",
        "columns",
    ),
]
BAD_AUCTIONS = [
    *((auction(ad=ad), code, f"ads[1].{field}", text) for ad, code, field, text in BAD_ADS),
    *((auction(page=page), code, f"page.{field}", text) for page, code, field, text in BAD_PAGES),
]


@pytest.mark.parametrize("best_effort", [False, True])
@pytest.mark.parametrize(
    ("bad", "code", "field", "text"), BAD_AUCTIONS, ids=[case[2] for case in BAD_AUCTIONS]
)
def test_a_bad_auction_is_refused_alone(bad, code, field, text, best_effort):
    bad.best_effort = best_effort
    before, refused, after = run_batch([auction(), bad, auction()])
    assert (refused.error.code, refused.error.field) == (code, field)
    assert text in refused.error.message
    assert len(before.placements) == 2
    assert after == before


@pytest.mark.parametrize(("ad", "field"), [(case[0], case[2]) for case in BAD_ADS])
def test_a_bad_ad_can_be_skipped(ad, field):
    [result] = run_batch([auction(ad=ad, skip_invalid_ads=True)])
    assert [shown.ad_index for shown in result.placements] == [0]
    [loss] = result.losses
    assert loss.message.startswith(f"ads[1].{field}: ")


def test_a_formats_name_is_escaped_and_cut_short_in_a_message():
    [result] = run_batch([auction(ad={"format": "\x1b[2J\n" * 10_000})])
    assert result.error.field == "ads[1].format"
    assert result.error.message.isprintable()
    assert len(result.error.message) < 2000


MOST = 2**32 - 1
VALID = {
    "a format's ad has no width": (auction(ad={"width": 99}), "ba"),
    "a house ad has no bid or reserve": (
        auction(ad={"house": True, "bid_micros": -1, "reserve_micros": -1}),
        "ab",
    ),
    "a house ad needs no clicks": (auction(ad={"house": True, "ad_factor": 0}), "ab"),
    "a format without multipliers": (auction(page=banner(multipliers=[])), "a"),
    "a format wider than a row": (auction(page=banner(width=4)), "a"),
    "multipliers where no ad fits": (auction(page=banner(multipliers=[2, -1, 1e9, 1])), "ba"),
    "the cost of a taken square": (
        auction(page={"available_squares": [2], **costs(math.nan, 0, -1)}),
        "a",
    ),
    "as many formats as allowed": (auction(page=formats(MAX_FORMATS)), "ba"),
    "the largest caps": (
        auction(
            page={"max_ads": MOST, "max_ads_per_row": MOST},
            ad={"advertiser_id": "a", "group_id": "g"},
            max_ads_per_advertiser=MOST,
            max_ads_per_group=MOST,
            max_effort=2**64 - 1,
        ),
        "ba",
    ),
    "the largest gap": (auction(page={"min_gap": MOST}), "b"),
    "a row cap of 0": (auction(page={"max_ads_per_row": 0}), ""),
    "caps of 0 spare ads without ids": (
        auction(ad={"group_id": "g"}, max_ads_per_advertiser=0, max_ads_per_group=0),
        "a",
    ),
    "a tiny boost": (auction(ad={"boost": 1e-9}), "ab"),
}


@pytest.mark.parametrize(("valid", "shown"), VALID.values(), ids=VALID)
def test_edge_cases_that_are_valid(valid, shown):
    [result] = run_batch([valid])
    assert not result.HasField("error")
    assert "".join(placement.ad_id for placement in result.placements) == shown
