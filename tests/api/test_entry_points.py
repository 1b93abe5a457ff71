"""The import, raw bytes, the three RPCs, the client and the command all give the same results."""

import json
import subprocess
import sys
from pathlib import Path

import grpc
import pytest
from google.protobuf import json_format

import doublewide as dw
from doublewide._messages import result_from_message
from doublewide.client import Client
from doublewide.v1 import auction_pb2 as pb
from doublewide.v1 import auction_pb2_grpc
from tests.support.generate import SHARING, random_auction
from tests.support.server import running_server
from tests.support.wire import message_of, run_batch

WORKED = [
    json.loads(line) for line in Path(__file__).with_name("worked.jsonl").read_text().splitlines()
]


@pytest.fixture(scope="module")
def address():
    with running_server() as server:
        yield server.address


@pytest.fixture(scope="module")
def stub(address):
    with grpc.insecure_channel(address) as channel:
        yield auction_pb2_grpc.AuctionServiceStub(channel)


@pytest.mark.parametrize("case", WORKED, ids=lambda case: case["auction"]["id"])
def test_worked_case_through_the_server(stub, case):
    request = json_format.ParseDict({"auction": case["auction"]}, pb.RunAuctionRequest())
    result, expected = stub.RunAuction(request).result, case["expected"]
    assert result.efficiency_micros == pytest.approx(expected["efficiency_micros"], rel=1e-9)
    assert [(p.ad_id, p.square, p.price_micros) for p in result.placements] == [
        (p["ad_id"], p["square"], -(-p["exact_price_micros"] // 1)) for p in expected["placements"]
    ]


def test_all_entry_points_agree(address, stub):
    auctions = [
        random_auction(
            seed, ads=30, squares=12, units=True, pricing=pricing, explain=True, **sharing
        )
        for seed in range(5)
        for pricing in dw.Pricing
        for sharing in SHARING.values()
    ]
    messages = [message_of(auction) for auction in auctions]
    expected = run_batch(messages)

    assert [stub.RunAuction(pb.RunAuctionRequest(auction=m)).result for m in messages] == expected
    assert list(stub.RunAuctions(pb.RunAuctionsRequest(auctions=messages)).results) == expected
    batches = (pb.StreamAuctionsRequest(auctions=[message]) for message in messages)
    assert [reply.results[0] for reply in stub.StreamAuctions(batches)] == expected

    typed = list(map(result_from_message, expected, messages))
    assert [auction.run() for auction in auctions] == typed
    with Client(address) as client:
        assert list(client.stream(auctions)) == typed

    lines = "\n".join(json_format.MessageToJson(message, indent=None) for message in messages)
    for flags in [], ["--server", address]:
        command = [sys.executable, "-m", "doublewide", "run", "-", "--json", *flags]
        output = subprocess.run(command, input=lines, capture_output=True, text=True, check=True)
        printed = [
            json_format.Parse(line, pb.AuctionResult()) for line in output.stdout.splitlines()
        ]
        assert printed == expected
