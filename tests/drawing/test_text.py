"""Results drawn for a terminal."""

import re
import unicodedata
from decimal import Decimal
from textwrap import dedent

import pytest

from doublewide import AuctionError, AuctionResult, BidUnit, Page
from tests.drawing.results import AWKWARD_IDS, naming, random_result, shown


def grid_lines(result):
    return [line for line in str(result).split("\n") if line[0] in "┌├│└"]


def cells_wide(text):
    return sum(
        0 if unicodedata.combining(char) else 2 if unicodedata.east_asian_width(char) == "W" else 1
        for char in text
    )


def test_a_page_shows_ads_prices_and_empty_and_taken_squares():
    result = AuctionResult(
        auction_id="tea",
        placements=(
            shown("teapot-and-cups", 1, 2, 2_130_000),
            shown("kettle", 14, 1, 333_334, bid_unit=BidUnit.CONVERSION),
        ),
        empty_squares=(15,),
        revenue_micros=123_166.7,
        efficiency_micros=300_000.0,
        page=Page(columns=3),
    )
    assert str(result) == dedent("""\
        Auction tea
        ┌ 1-2 ────────────────┬ 3 ───────┐
        │ teapot-and-cups     │ ░░░░░░░░ │
        │ 2.13                │ ░░░░░░░░ │
        ├ 4-12 ───────────────┴──────────┤
        │ ░░░░░░░░░░░░░░░░░░░░░░░░░░░░░░ │
        │ ░░░░░░░░░░░░░░░░░░░░░░░░░░░░░░ │
        ├ 13 ──────┬ 14 ──────┬ 15 ──────┤
        │ ░░░░░░░░ │ kettle   │ empty    │
        │ ░░░░░░░░ │ 0.333334 │          │
        └──────────┴──────────┴──────────┘
        Square  Ad               Width   Price                    Click rate
        1       teapot-and-cups  double  2.13 per click           5%
        14      kettle           single  0.333334 per conversion  5%
        Expected per page view: revenue 0.123167, efficiency 0.30""")


def test_a_page_without_columns_shows_each_interval_as_a_row():
    result = AuctionResult(
        placements=(shown("a", 1), shown("b", 11, 2)),
        empty_squares=(13,),
        page=Page(intervals=[(1, 1), (11, 12), (13, 13)]),
    )
    assert grid_lines(result) == [
        "┌ 1 ─────┐",
        "│ a      │",
        "│ 1.50   │",
        "├ 11-12 ─┴────────┐",
        "│ b               │",
        "│ 1.50            │",
        "├ 13 ────┬────────┘",
        "│ empty  │",
        "│        │",
        "└────────┘",
    ]


def test_no_room_and_a_refusal_are_said_in_words():
    assert "The page has no available squares." in str(AuctionResult())
    error = AuctionError("invalid_argument", "ads[0].width", "must be 1 or 2, not 3")
    assert str(AuctionResult(auction_id="x", error=error)) == (
        "Auction x\nRefused: ads[0].width: must be 1 or 2, not 3"
    )


def test_every_price_is_whole_and_under_its_own_square():
    for result in map(random_result, range(300)):
        lines = grid_lines(result)
        under = {
            int(label[1]): prices[label.start() :].split("│")[0].strip()
            for border, prices in zip(lines[::3], lines[2::3], strict=False)
            for label in re.finditer(r" (\d+)(-\d+)? ", border)
        }
        for ad in result.placements:
            assert Decimal(under.pop(ad.square)) * 10**6 == ad.price_micros
        assert [square for square in under if not under[square]] == list(result.empty_squares)
        assert len(lines) <= 6 * (len(result.placements) + len(result.empty_squares)) + 1


@pytest.mark.parametrize("text", AWKWARD_IDS, ids=range(len(AWKWARD_IDS)))
def test_ids_neither_command_the_terminal_nor_bend_the_grid(text):
    for result, plain in zip(naming(text), naming("plain"), strict=True):
        lines = str(result).split("\n")
        assert all(line.isprintable() for line in lines)
        assert len(lines) == len(str(plain).split("\n"))
    (width,) = set(map(cells_wide, grid_lines(naming(text)[0])))
    assert width <= 80


def test_hidden_characters_are_spelt_out():
    assert r"a\x1b\u202eb" in str(naming("a\x1b\u202eb")[0])
