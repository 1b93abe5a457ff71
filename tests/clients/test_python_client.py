"""`doublewide.client`, against the import."""

import itertools
import os
import signal
import socket
import time

import grpc
import pytest

import doublewide as dw
from doublewide._client.sources import BATCH_SECONDS
from doublewide.client import Client
from tests.service import auctions
from tests.service.calls import METRICS, failure_of
from tests.support.server import PATIENCE, running_server, wait_for


@pytest.fixture
def client(server):
    with Client(server.address) as opened:
        yield opened


def test_run_returns_and_raises_as_the_import_does(client):
    for auction in auctions.varied(30):
        expected = auctions.outcome(auction)
        if expected.error:
            with pytest.raises(dw.AuctionError) as caught:
                client.run(auction)
            assert caught.value == expected.error
        else:
            result = client.run(auction)
            assert result == expected
            assert result.page == auction.page


@pytest.mark.parametrize("count", [0, 1, 128, 1000])
def test_stream_gives_one_result_for_each_auction_in_order(client, count):
    sent = list(auctions.varied(count))
    assert list(client.stream(sent)) == list(map(auctions.outcome, sent))


def test_stream_batches(server, client):
    before = server.metric("batch_auctions_count")
    assert len(list(client.stream([auctions.small()] * 1000))) == 1000
    assert server.metric("batch_auctions_count") - before < 100


def test_an_auction_that_cannot_be_encoded_fails_alone(client):
    unfit = dw.Auction(auctions.PAGE, [dw.Ad("a", 2**70, 0.1)], id="unfit")
    sent = [auctions.small("before"), unfit, auctions.small("after")]
    results = list(client.stream(sent))
    assert results == list(map(auctions.outcome, sent))
    assert [bool(result.error) for result in results] == [False, True, False]


@pytest.mark.parametrize("id_bytes", [20_000, 2_000_000], ids=["by the engine", "by gRPC"])
def test_an_auction_refused_for_its_size_fails_alone(id_bytes):
    sent = list(auctions.varied(300))
    sent[200] = dw.Auction(auctions.PAGE, [dw.Ad("x" * id_bytes, 1, 0.1)], id="huge")
    with running_server("--max-request-bytes", 10_000) as server, Client(server.address) as client:
        results = list(client.stream(sent))
        with pytest.raises(dw.AuctionError) as caught:
            client.run(sent[200])
    huge = results.pop(200)
    assert huge.auction_id == sent.pop(200).id
    assert huge.error.code is caught.value.code is dw.ErrorCode.LIMIT_EXCEEDED
    assert results == list(map(auctions.outcome, sent))


def test_a_reply_may_be_larger_than_four_mebibytes(client):
    ads = [dw.Ad(f"{n:0200}", 1000 + n, 0.1) for n in range(25_000)]
    auction = dw.Auction(auctions.PAGE, ads, explain=True)
    assert list(client.stream([auction])) == [auction.run()]


def test_stream_reads_only_a_little_ahead_and_closing_it_ends_the_call(server, client):
    taken = itertools.count()
    results = client.stream(auctions.small(str(number)) for number in taken)
    assert [result.auction_id for result in itertools.islice(results, 3)] == ["0", "1", "2"]
    assert next(taken) <= 1000
    assert server.metric("open_streams") == 1
    results.close()
    wait_for(lambda: server.metric("open_streams") == 0, "the stream to close")


def test_a_slow_source_is_answered_as_it_goes(client):
    answered = []

    def trickle():
        for number in range(3):
            assert len(answered) == number
            time.sleep(2 * BATCH_SECONDS)
            yield auctions.small()

    answered.extend(client.stream(trickle()))
    assert len(answered) == 3


def test_what_a_failing_source_gave_is_answered_first(client):
    def failing():
        yield from auctions.varied(200)
        raise LookupError

    answered = []
    with pytest.raises(LookupError):
        answered.extend(client.stream(failing()))
    assert len(answered) == 200


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGTERM], ids=lambda s: s.name)
def test_stream_resends_what_a_lost_worker_left_unanswered(fault):
    sent = list(auctions.varied(2000))
    with running_server(*METRICS) as server, Client(server.address) as client:
        stream = client.stream(sent, retry_seconds=PATIENCE)
        results = list(itertools.islice(stream, 200))
        [worker] = server.workers()
        os.kill(worker, fault)
        wait_for(lambda: server.events("worker died"), "the worker to end")
        results.extend(stream)
    assert results == list(map(auctions.outcome, sent))


def test_an_absent_server_is_an_error():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with Client(f"127.0.0.1:{deaf.getsockname()[1]}") as client:
            streamed = client.stream([auctions.small()], retry_seconds=0.2)
            for failure in (failure_of(client.run, auctions.small()), failure_of(list, streamed)):
                assert failure.code() is grpc.StatusCode.UNAVAILABLE


def test_run_has_a_deadline(client):
    failure = failure_of(client.run, auctions.slow(), timeout=0.01)
    assert failure.code() is grpc.StatusCode.DEADLINE_EXCEEDED
