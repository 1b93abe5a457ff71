"""The typed classes of `import doublewide`."""

import dataclasses
import doctest
import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

import doublewide as dw
from doublewide.v1 import auction_pb2 as pb
from tests.support.generate import random_auction

PAGE = dw.Page.from_picture(".", single_multipliers=[1])


@pytest.mark.parametrize("owner", [dw, dw.micros, dw.Page.from_picture])
def test_docstring_examples(owner):
    examples = doctest.DocTestParser().get_doctest(owner.__doc__, dict(vars(dw)), "", None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_import_loads_no_grpc():
    script = "import sys, doublewide; sys.exit('grpc' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("choice", "message", "prefix"),
    [
        (dw.BidUnit, pb.BidUnit, "BID_UNIT"),
        (dw.DoubleModel, pb.DoubleModel, "DOUBLE_MODEL"),
        (dw.ErrorCode, pb.ErrorCode, "ERROR_CODE"),
        (dw.LossReason, pb.LossReason, "LOSS_REASON"),
        (dw.PriceCause, pb.PriceCause, "PRICE_CAUSE"),
        (dw.Pricing, pb.Pricing, "PRICING"),
    ],
)
def test_enums_follow_the_proto(choice, message, prefix):
    named = [(f"{prefix}_{member.name}", number) for number, member in enumerate(choice, start=1)]
    assert named == message.items()[1:]


@pytest.mark.parametrize(
    ("amount", "expected"),
    [
        ("2.13", 2_130_000),
        (" 4.01 ", 4_010_000),
        (".000001", 1),
        ("9999999.999999", 9_999_999_999_999),
        (Decimal("0.1000000"), 100_000),
        (3, 3_000_000),
    ],
)
def test_micros_is_exact(amount, expected):
    assert dw.micros(amount) == expected


@pytest.mark.parametrize(
    "amount", ["", "2,13", "1_0", "nan", "1e3", "0.0000001", Decimal("inf"), Decimal("1e999999999")]
)
def test_micros_refuses_what_is_not_an_amount(amount):
    with pytest.raises(ValueError, match=r"amount|whole number"):
        dw.micros(amount)


@pytest.mark.parametrize("amount", [2.13, 2.0, np.float64(2), True, Decimal(2), "2"])
def test_only_integers_are_micros(amount):
    with pytest.raises(TypeError, match="bid_micros must be a whole number"):
        dw.Ad("a", amount, 0.1)
    with pytest.raises(TypeError, match="reserve_micros must be a whole number"):
        dw.Ad("a", 1, 0.1, reserve_micros=amount)
    for field in "reserve_micros", "price_increment_micros":
        with pytest.raises(TypeError, match=f"{field} must be a whole number"):
            dw.run_auction(PAGE, [], **{field: amount})


def test_micros_refuses_a_float():
    with pytest.raises(TypeError, match="as text"):
        dw.micros(2.13)


def test_numpy_values_are_accepted():
    page = dw.Page(
        columns=np.int8(2), available_squares=np.arange(1, 3), single_multipliers=np.ones(2)
    )
    ads = (dw.Ad(np.str_(n), np.int64(n), np.float32(0.5), width=np.int64(1)) for n in (3, 4))
    assert [shown.price_micros for shown in dw.run_auction(page, ads).placements] == [3, 0]


@pytest.mark.parametrize(
    ("ad", "error", "text"),
    [
        (dw.Ad(7, 1, 1), TypeError, r"ads\[0\].id: .*got 7"),
        (dw.Ad("a", 1, "1"), TypeError, r"ads\[0\].ad_factor"),
        (dw.Ad("a", 1, 1, width=1.0), TypeError, r"ads\[0\].width"),
        ({"id": "a"}, TypeError, r"ads\[0\].id: <class 'dict'>"),
        (dw.Ad("\ud800", 1, 1), dw.AuctionError, r"ads\[0\].id: .*surrogate"),
        (dw.Ad("a", 1, None), dw.AuctionError, r"ads\[0\].ad_factor: is required"),
        (dw.Ad("a", 1, 1, width=-1), dw.AuctionError, r"ads\[0\].width: -1 is out of range"),
        (dw.Ad("a", 2**63, 1), dw.AuctionError, r"ads\[0\].bid_micros: 9\d+ is out of range"),
    ],
)
def test_a_value_that_does_not_fit_names_its_field(ad, error, text):
    with pytest.raises(error, match=text):
        dw.run_auction(PAGE, [ad])


def test_a_square_that_does_not_fit_names_its_field():
    with pytest.raises(dw.AuctionError, match=r"page.available_squares\[1\]: -2"):
        dw.run_auction(dw.Page(columns=2, available_squares=[1, -2]), [])


def test_an_unknown_choice_lists_the_known_ones():
    with pytest.raises(ValueError, match="'second' is not a Pricing: use one of gsp, vcg"):
        dw.run_auction(PAGE, [], pricing="second")


@pytest.mark.parametrize(
    ("picture", "text"), [("..\n.", "row 2 has 1 squares"), (".x", "row 1 holds 'x'")]
)
def test_a_bad_picture_names_its_row(picture, text):
    with pytest.raises(ValueError, match=text):
        dw.Page.from_picture(picture, single_multipliers=[1])


def test_rows_and_columns_need_the_pages_columns():
    page = dw.Page.from_picture("###\n#.#", single_multipliers=[1] * 6)
    ads = [dw.Ad("a", 1, 1)]
    (shown,) = dw.run_auction(page, ads).placements
    assert (shown.square, shown.row, shown.column) == (5, 2, 2)
    page = dw.Page(intervals=[(5, 5)], single_multipliers=[1] * 6)
    assert dw.run_auction(page, ads).placements == (
        dataclasses.replace(shown, row=None, column=None),
    )


def test_everything_pickles_under_its_public_name():
    auction = random_auction(5, ads=12, units=True, products=True, explain=True)
    error = dw.AuctionError("invalid_argument", "page", "is required")
    things = auction, auction.run(), auction.bid_landscape("ad0"), error
    stored = pickle.dumps(things)
    assert pickle.loads(stored) == things
    assert pickle.loads(stored)[1].page == auction.page
    assert b"doublewide._" not in stored


def test_a_repr_leaves_out_defaults_and_rebuilds_the_value():
    assert repr(dw.Ad("a", 5, 0.1, width=2)) == "Ad(id='a', bid_micros=5, ad_factor=0.1, width=2)"
    auction = random_auction(5, ads=12, units=True, pricing="vcg", explain=True)
    for thing in auction, auction.run():
        assert eval(repr(thing), vars(dw).copy()) == thing
