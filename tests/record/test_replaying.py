"""`doublewide replay DIR`, on records."""

import pyarrow.parquet as pq
import pytest

import doublewide as dw
from doublewide.replay import run_log
from doublewide.v1 import auction_pb2 as pb
from tests.record.recording import (
    LITTLE_EFFORT,
    PAGE,
    batch,
    coffee,
    doublewide,
    hard,
    record,
    recording,
    results_of,
    single,
)
from tests.replay.clusters import local_dask
from tests.service.calls import Connection
from tests.support.generate import random_auction
from tests.support.server import running_server
from tests.support.wire import message_of

COLUMNS = ["auction_id", "ad_id", "square", "width", "price_micros", "click_rate"]


def placements_of(results):
    return [
        (result.auction_id or None, *(getattr(shown, name) for name in COLUMNS[1:]))
        for result in results
        for shown in result.placements
    ]


def replayed(folder, *options):
    """Replay `folder/records`, and return what was printed and the placements."""
    done = doublewide("replay", folder / "records", "--output", folder / "out.parquet", *options)
    rows = pq.read_table(folder / "out.parquet", columns=COLUMNS).to_pylist()
    return done, [tuple(row.values()) for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["grpcio", "native"])
def test_with_no_option_the_placements_are_those_served(tmp_path, transport):
    kinds = dict.fromkeys(["products", "advertisers", "units", "pages", "controls"], True)
    auctions = [
        message_of(random_auction(seed, pricing=list(dw.Pricing)[seed % 4], **kinds))
        for seed in range(2500)
    ]
    awkward = [coffee(page=None), coffee(), coffee(""), coffee(reserve_micros=-1), pb.Auction()]
    with (
        running_server("--record", tmp_path / "records", transport=transport) as server,
        Connection(server) as to,
    ):
        replies = [to.run_auction(single(coffee())), to.run_auctions(batch(awkward, PAGE))]
        replies += to.stream_auctions(iter([batch(auctions[:100]), batch(auctions[100:])]))
    served = placements_of(result for reply in replies for result in results_of(reply))
    assert len(served) > 2500
    assert replayed(tmp_path)[1] == served
    assert doublewide("audit", tmp_path / "records").exit_code == 0


def test_each_auction_keeps_the_effort_limit_that_it_was_served_under(tmp_path):
    served = []
    for max_effort in (LITTLE_EFFORT, 10**9):
        with recording(tmp_path / "records", max_effort=max_effort) as server:
            served += server.serve(batch([hard("refused"), hard("rough", best_effort=True)]))
    assert [result.HasField("error") for result in served] == [True, False, False, False]
    assert [result.approximate for result in served] == [False, True, False, False]
    assert replayed(tmp_path)[1] == placements_of(served)


def test_an_option_overrides_its_own_rule_and_no_other(tmp_path):
    record(
        tmp_path / "records",
        coffee("gsp", reserve_micros=2_500_000),
        coffee("first price", pricing=pb.PRICING_FIRST_PRICE),
    )
    _, placements = replayed(tmp_path, "--reserve", "1.50")
    assert [(id, ad, price) for id, ad, _, _, price, _ in placements] == [
        ("gsp", "beans", 2_000_000),
        ("gsp", "mug", 1_500_000),
        ("first price", "beans", 3_000_000),
        ("first price", "mug", 2_000_000),
    ]


def test_a_refusal_is_traced_to_its_file_and_place(tmp_path):
    record(tmp_path, coffee(), coffee())
    file = record(tmp_path, coffee(), coffee(), coffee("bad", reserve_micros=-1))
    [problem] = run_log(tmp_path).problems.to_pylist()
    assert (problem["auction_id"], problem["file"], problem["row"]) == ("bad", str(file), 3)


def test_damage_is_named_and_the_rest_is_replayed(tmp_path):
    damaged = record(tmp_path / "records", coffee("lost"))
    record(tmp_path / "records", coffee("kept"))
    damaged.write_bytes(damaged.read_bytes()[:60])
    done, placements = replayed(tmp_path)
    assert f"left out: {damaged}: bytes" in done.stderr
    assert {id for id, *_ in placements} == {"kept"}


def test_some_files_may_be_chosen_and_each_counts_once(tmp_path):
    first, _, third = (record(tmp_path, coffee(name)) for name in ("first", "second", "third"))
    run_log([third, first], output=tmp_path.with_suffix(".parquet"))
    ids = pq.read_table(tmp_path.with_suffix(".parquet"))["auction_id"]
    assert ids.unique().to_pylist() == ["first", "third"]
    assert run_log([first, tmp_path]).totals.auctions == 3
    assert doublewide("audit", third, first, first).stdout.startswith("Audited 2 auctions in 2")
    with pytest.raises(ValueError, match=r"but log\.csv does not"):
        run_log([first, "log.csv"])


def test_a_what_if_changes_only_what_each_scenario_names(tmp_path):
    def auctions(**rules):
        first = coffee("first", pricing=pb.PRICING_FIRST_PRICE, **rules)
        return first, coffee("second", **{"reserve_micros": 1_500_000} | rules)

    record(tmp_path / "served", *auctions())
    record(tmp_path / "floor", *auctions(reserve_micros=2_500_000))
    floor = {"Floor": {"reserve_micros": 2_500_000}}
    compared = run_log(tmp_path / "served", scenarios=floor, report=tmp_path / "report.html")
    revenues = [run_log(tmp_path / name).totals.revenue_micros for name in ("served", "floor")]
    assert revenues[0] != revenues[1]
    assert compared.comparisons["revenue_micros"].to_pylist()[:2] == revenues
    assert "own page and rules, as served" in (tmp_path / "report.html").read_text("utf-8")


def test_leaving_out_a_format_that_no_page_has_is_noted(tmp_path):
    page = pb.Page(formats=[pb.Format(name="banner", width=2, multipliers=[2])])
    page.MergeFrom(PAGE)
    record(tmp_path, coffee(page=page))
    scenarios = {"Right": {"without": ["banner", "single"]}, "Wrong": {"without": ["baner"]}}
    assert run_log(tmp_path, scenarios=scenarios).notes == (
        'scenario "Wrong": without: no page of the first auctions has the format "baner": '
        "did you mean banner?",
    )


@pytest.mark.slow
def test_a_cluster_replays_records_as_one_machine_does(tmp_path):
    auctions = [message_of(random_auction(seed, pages=True)) for seed in range(2500)]
    with recording(tmp_path / "records") as server:
        served = server.serve(batch([*auctions, coffee("bad", reserve_micros=-1)]))
    alone = run_log(tmp_path / "records", what_if=True)
    with local_dask(tmp_path) as cluster:
        shared = run_log(tmp_path / "records", what_if=True, scheduler=cluster.address)
        assert replayed(tmp_path, "--scheduler", cluster.address)[1] == placements_of(served)
    assert (shared.totals, shared.problems) == (alone.totals, alone.problems)
    assert shared.comparisons == alone.comparisons
