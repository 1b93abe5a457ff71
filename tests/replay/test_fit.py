"""`fit_page` recovers a curve, and always gives a page that the auction accepts."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import doublewide as dw
from doublewide.replay import fit_page

ROW_OF_FOUR = dw.Page(columns=4, available_squares=[1, 2, 3, 4])


def clicks_table(clicks, **changes):
    squares = range(1, len(clicks) + 1)
    columns = {"square": squares, "impressions": [1000] * len(clicks), "clicks": clicks}
    return pa.table(columns | {"ad_factor": [0.1] * len(clicks)} | changes)


def test_a_known_curve_is_recovered_although_better_ads_stand_higher():
    random = np.random.default_rng(0)
    truth = np.array([0.85 ** np.arange(12), 1.6 * 0.9 ** np.arange(12)])
    square, width = random.integers(1, 13, 20_000), random.integers(1, 3, 20_000)
    square = np.where(width == 2, np.minimum(square, 11), square)
    factor = random.uniform(0.05, 0.15, len(square)) / np.sqrt(square)
    clicks = random.binomial(2000, factor * truth[width - 1, square - 1])
    frame = pd.DataFrame({"square": square, "width": width, "clicks": clicks, "impressions": 2000})

    page = fit_page(frame.assign(ad_factor=factor), dw.Page(columns=4)).page

    assert page.available_squares == tuple(range(1, 13))
    assert page.single_multipliers == pytest.approx(truth[0], rel=0.03)
    assert page.double_multipliers[:11] == pytest.approx(truth[1, :11], rel=0.03)
    unadjusted = fit_page(frame, dw.Page(columns=4)).page.single_multipliers
    assert unadjusted == pytest.approx(truth[0] / np.sqrt(np.arange(1, 13)), rel=0.05)


def test_a_rise_is_pooled_by_exposure_and_the_distance_reported():
    fit = fit_page(
        clicks_table([100, 50, 210, 20], impressions=[1000, 1000, 3000, 1000]), ROW_OF_FOUR
    )
    assert fit.positions["measured"].to_pylist() == pytest.approx([1, 0.5, 0.7, 0.2])
    assert fit.page.single_multipliers == (1, 0.65, 0.65, 0.2)
    assert fit.misfit == pytest.approx((15 + 15) / 380)


def test_squares_without_data_are_filled_in_and_named():
    layout = dw.Page(intervals=[(1, 3), (5, 6)], double_model="sum_of_squares")
    table = clicks_table([90, 0, 30], square=[2, 3, 5], impressions=[1000, 0, 1000])
    fit = fit_page(table, layout)
    assert fit.page.single_multipliers == (0.9, 0.9, 0.7, 0.5, 0.3, 0.3)
    assert (fit.page.intervals, fit.page.double_model) == (layout.intervals, "sum_of_squares")
    assert any("no data for single ads on squares 1, 3, 6" in note for note in fit.notes)


def test_a_square_that_will_take_no_ad_is_named():
    notes = fit_page(clicks_table([9, 5, 1, 0]), ROW_OF_FOUR).notes
    assert any("no single ad will be shown on square 4" in note for note in notes)


def test_rows_without_an_ad_factor_get_the_mean_one():
    fit = fit_page(clicks_table([300, 100, 40], ad_factor=[0.3, None, 0.1]), dw.Page(columns=3))
    assert fit.page.single_multipliers == (1, 0.5, 0.4)
    beside = clicks_table([300, 300, 40], square=[1, 1, 2], ad_factor=[0.3, None, 0.1])
    assert fit_page(beside, dw.Page(columns=3)).page.single_multipliers == (1, 0.4)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("clicks", 1001, "1001 is more than the 1000 impressions"),
        ("clicks", -1, "clicks: -1"),
        ("clicks", None, "clicks: the value is missing"),
        ("impressions", float("inf"), "impressions: inf"),
        ("square", 0, "square: 0"),
        ("square", 10**12, "square: 1000000000000"),
        ("square", 1.5, '"1.5" is not a whole number'),
        ("width", 3, "width: 3"),
        ("ad_factor", 0, "ad_factor: 0"),
    ],
)
def test_an_impossible_row_is_left_out_aloud(name, value, words):
    rows = clicks_table([80, 10, 40], width=[1, 1, 1]).to_pylist()
    rows[1][name] = value
    fit = fit_page(pa.Table.from_pylist(rows), dw.Page(intervals=[(1, 3)]))
    assert fit.page.single_multipliers == (0.8, 0.6, 0.4)
    assert fit.notes[0].startswith("row 1: left out: ")
    assert words in fit.notes[0]


def test_noise_never_gives_a_page_that_is_refused():
    random = np.random.default_rng(1)
    ads = [dw.Ad("single", 5, 0.1), dw.Ad("double", 5, 0.1, width=2)]
    for _ in range(40):
        rows = random.integers(1, 30)
        impressions = random.integers(0, 50, rows) + (np.arange(rows) == 0)
        table = pa.table(
            {
                "square": random.integers(1, 21, rows),
                "width": np.where(np.arange(rows) == 0, 1, random.integers(1, 3, rows)),
                "impressions": impressions,
                "clicks": random.binomial(impressions - (np.arange(rows) == 0), 0.1)
                + (np.arange(rows) == 0),
            }
        )
        layout = dw.Page(columns=4, available_squares=range(1, 25))
        assert dw.run_auction(fit_page(table, layout).page, ads).placements


@pytest.mark.parametrize(
    ("table", "layout", "words"),
    [
        (clicks_table([0, 0]), ROW_OF_FOUR, "nothing to fit"),
        (clicks_table([5], width=[2]), ROW_OF_FOUR, "nothing to fit"),
        (clicks_table([5]).drop_columns("square"), ROW_OF_FOUR, "no column is named square"),
        (clicks_table([5]), dw.Page(), "columns"),
        (clicks_table([5]), dw.Page(intervals=[(1, 2**31)]), "limit"),
    ],
)
def test_what_cannot_be_fitted_is_explained(table, layout, words):
    with pytest.raises(ValueError, match=words):
        fit_page(table, layout)
