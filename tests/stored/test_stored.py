"""What each release stored still opens, whole, and means the same. `save.py` made the files."""

import copy
import csv
import dataclasses
import pickle
from pathlib import Path

import pytest
from google.protobuf import json_format

import doublewide as dw
from doublewide.replay import run_log
from doublewide.v1 import auction_pb2 as pb
from tests.stored import save
from tests.support.wire import results_of


@pytest.fixture(params=sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name)
def release(request):
    return request.param


def as_first_released(results):
    """Without the one field that results have gained for requests that ask for nothing more."""
    for result in results:
        for loss in result.losses:
            loss.ClearField("shortfall")
    return list(results)


@pytest.mark.parametrize(
    ("name", "message"), [("request", pb.RunAuctionsRequest), ("reply", pb.RunAuctionsResponse)]
)
def test_messages_open_whole_in_both_forms(release, name, message):
    data = (release / f"{name}.binpb").read_bytes()
    opened = message.FromString(data)
    opened.DiscardUnknownFields()
    assert opened.SerializeToString() == data
    assert json_format.Parse((release / f"{name}.json").read_text(), message()) == opened


def test_a_request_gets_the_reply_that_it_got(release):
    stored = pb.RunAuctionsResponse.FromString((release / "reply.binpb").read_bytes()).results
    assert [bool(result.placements) for result in stored] == [True] * 5 + [False]
    assert_same_results(results_of((release / "request.binpb").read_bytes()), stored)


def assert_same_results(ours, stored):
    for our, its in zip(as_first_released(ours), as_first_released(stored), strict=True):
        assert_close(json_format.MessageToDict(our), json_format.MessageToDict(its))


def assert_close(ours, stored):
    """Equal, but that a sum of floats may differ in its last bits."""
    if isinstance(stored, dict):
        assert ours.keys() == stored.keys()
        ours, stored = [ours[key] for key in stored], list(stored.values())
    if isinstance(stored, list):
        for our, its in zip(ours, stored, strict=True):
            assert_close(our, its)
    else:
        assert ours == (pytest.approx(stored, rel=1e-14) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("arguments", ["auctions.jsonl", "ads.csv --page page.json"])
def test_the_command_reads_its_files_as_it_did(release, arguments):
    printed = save.command(release, "run", *arguments.split(), "--json")
    stored = (release / f"{arguments.split('.')[0]}.out.jsonl").read_text()
    ours, theirs = (
        [json_format.Parse(line, pb.AuctionResult()) for line in text.splitlines()]
        for text in (printed, stored)
    )
    assert theirs[0].placements
    assert_same_results(ours, theirs)


def unpickled(path):
    return pickle.loads(path.read_bytes())


def test_pickled_objects_equal_their_like(release):
    stored, fresh = unpickled(release / "objects.pickle"), save.objects()
    for name in "auctions", "landscape", "page":
        assert stored[name] == fresh[name]
        assert repr(stored[name]) == repr(fresh[name])
    assert set(stored["auctions"]) == set(fresh["auctions"])
    assert [auction.run() for auction in stored["auctions"]] == fresh["results"]
    assert str(stored["refused"].error) == str(fresh["refused"].error)
    for old, new in zip(stored["results"], fresh["results"], strict=True):
        assert (old.page, old.losses, old.empty_squares) == (
            new.page,
            new.losses,
            new.empty_squares,
        )
        assert_close(*([dataclasses.asdict(p) for p in r.placements] for r in (new, old)))
        assert old.revenue_micros == pytest.approx(new.revenue_micros, rel=1e-14)


def test_pickled_results_draw_copy_and_pickle_again(release):
    for result in unpickled(release / "objects.pickle")["results"]:
        for drawing in str(result), result.to_svg():
            assert all(shown.ad_id in drawing for shown in result.placements)
        assert (result.approximate, result.net_value_micros) == (False, None)
        assert copy.deepcopy(result) == dataclasses.replace(result) == result
        assert pickle.loads(pickle.dumps(result)) == result


def test_comparisons_keep_the_rows_and_columns_of_the_first_release(release):
    page = dw.Page(**save.PAGE)
    compared = run_log(release / "log.csv", page, sweep_micros=[200_000]).comparisons
    first = """
        pricing reserve_micros double_wide auctions revenue_micros efficiency_micros clicks ads
        double_wide_ads filled_squares available_squares mean_price_micros fill_rate
        double_wide_share revenue_change revenue_margin efficiency_change efficiency_margin
        clicks_change clicks_margin fill_rate_change fill_rate_margin
    """
    assert " ".join(compared.column_names).startswith(" ".join(first.split()))
    assert [tuple(row.values()) for row in compared.select(range(3)).to_pylist()] == [
        ("gsp", 0, True),
        ("gsp", 0, False),
        ("vcg", 0, True),
        ("first_price", 0, True),
        ("gsp", 200_000, True),
    ]


@pytest.mark.slow
def test_replay_opens_its_results_and_repeats_its_output(release, tmp_path):
    stored = unpickled(release / "replay.pickle")
    fresh = save.replay_objects(release, tmp_path / "placements.csv")
    for name in "log", "table":
        assert_close(*(dataclasses.asdict(results[name].totals) for results in (fresh, stored)))
        assert repr(dataclasses.replace(stored[name])).startswith(type(fresh[name]).__name__)
    assert stored["log"].problem_counts == fresh["log"].problem_counts == {"refused_auction": 1}
    assert stored["table"].placements == fresh["table"].placements
    assert dataclasses.replace(stored["fit"]).page == fresh["fit"].page

    ours, theirs = (
        list(csv.reader((folder / "placements.csv").read_text().splitlines()))
        for folder in (tmp_path, release)
    )
    assert ours == theirs
