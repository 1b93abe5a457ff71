"""What each RPC answers, to good requests and to bad ones."""

import grpc
import pytest
from google.protobuf import descriptor_pb2, wrappers_pb2
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection_pb2

import doublewide as dw
from doublewide.v1 import auction_pb2
from tests.service import auctions
from tests.service.calls import SERVICE, SERVING, Connection, failure_of, linux_only
from tests.support.server import peak_memory

Code = grpc.StatusCode


def refusal(failure):
    return auction_pb2.Error.FromString(dict(failure.trailing_metadata())["doublewide-error-bin"])


@pytest.mark.parametrize("auction", [auctions.small(), auctions.large()], ids=lambda a: a.id)
def test_one_auction_is_answered_as_by_the_import(connection, auction):
    reply = connection.run_auction(auctions.single(auction))
    result = auction_pb2.RunAuctionResponse.FromString(reply).result
    assert result.placements
    assert [result] == auctions.results(auctions.batch([auction]))


@pytest.mark.parametrize("count", [0, 1, 10, 500])
def test_a_batch_is_answered_as_by_the_import(connection, count):
    request = auctions.batch(auctions.varied(count))
    assert connection.run_auctions(request) == dw.run_batch_bytes(request)


def test_a_stream_answers_each_batch_without_waiting_for_the_next(connection):
    stream = connection.open_stream()
    for count in (3, 0, 200):
        request = auctions.batch(auctions.varied(count))
        stream.send(request)
        assert stream.receive() == dw.run_batch_bytes(request)
    stream.finish()
    assert list(stream.call) == []
    assert stream.call.code() is Code.OK


def test_quick_batches_do_not_overtake_slow_ones(connection):
    requests = [auctions.batch(auctions.varied(300 if n % 2 else 1, seed=n)) for n in range(12)]
    replies = connection.stream_auctions(iter(requests))
    assert list(replies) == [dw.run_batch_bytes(request) for request in requests]


def test_a_malformed_auction_is_the_status_of_its_call(connection):
    auction = dw.Auction(auctions.PAGE, [dw.Ad("fine", 1, 0.1), dw.Ad("bad", -7, 0.1)])
    failure = failure_of(connection.run_auction, auctions.single(auction))
    assert failure.code() is Code.INVALID_ARGUMENT
    assert failure.details() == str(auctions.outcome(auction).error)
    assert refusal(failure).field == "ads[1].bid_micros"


@pytest.mark.parametrize("ad_id", ["😀" * 64, "\x01" * 256, "😀" * 100_000], ids=len)
def test_a_long_id_does_not_overflow_the_status(connection, ad_id):
    auction = dw.Auction(auctions.PAGE, [dw.Ad(ad_id, 1, 0.1)] * 2)
    failure = failure_of(connection.run_auction, auctions.single(auction))
    assert failure.details() == str(auctions.outcome(auction).error)


@pytest.mark.parametrize("broken", [b"\xff", b"\x0a\x05\x0a", b"\xff" * 2**20], ids=len)
def test_broken_bytes_are_an_invalid_argument(connection, broken):
    for method in (connection.run_auction, connection.run_auctions):
        assert failure_of(method, broken).code() is Code.INVALID_ARGUMENT

    good = auctions.batch(auctions.varied(200))
    replies = connection.stream_auctions(iter([good, broken, broken, good]))
    assert next(replies) == dw.run_batch_bytes(good)
    assert failure_of(next, replies).code() is Code.INVALID_ARGUMENT


@linux_only
def test_millions_of_empty_elements_are_refused_unexpanded(server, connection):
    def field(number, payload):
        wrapped = wrappers_pb2.BytesValue(value=payload).SerializeToString()
        return bytes([number << 3 | 2]) + (wrapped[1:] or b"\0")

    [worker] = server.workers()
    count = 4_000_000
    empty_auctions = field(1, b"") * count
    empty_ads = field(1, field(2, b"") + field(3, b"") * count)
    empty_intervals = field(1, field(2, field(3, b"") * count))
    before = peak_memory(worker)
    for method, request in [
        (connection.run_auctions, empty_auctions),
        (connection.run_auction, empty_ads),
        (connection.run_auction, empty_intervals),
    ]:
        failure = failure_of(method, request)
        assert failure.code() is Code.OUT_OF_RANGE
        assert refusal(failure).code == auction_pb2.ERROR_CODE_LIMIT_EXCEEDED
    # Receiving makes a few copies of the bytes. Expanding them would take thirty or more.
    assert peak_memory(worker) - before < 10 * len(empty_ads)


@linux_only
@pytest.mark.slow
def test_refused_requests_are_not_kept_in_memory(running_server):
    broken = b"\xff" * 8 * 2**20
    with running_server() as server, Connection(server) as connection:
        before = peak_memory(*server.workers())
        for _ in range(30):
            failure_of(connection.run_auctions, broken)
            failure_of(list, connection.stream_auctions(iter([broken])))
        assert peak_memory(*server.workers()) - before < 12 * len(broken)


@linux_only
@pytest.mark.slow
def test_a_batch_being_read_when_its_stream_ends_is_not_leaked(running_server):
    following = bytes(500_000)
    with running_server() as server, Connection(server) as connection:
        before = peak_memory(*server.workers())
        for _ in range(400):
            failure_of(list, connection.stream_auctions(iter([b"\xff", following])))
        assert peak_memory(*server.workers()) - before < 30 * len(following)


@pytest.mark.slow
def test_the_operator_sets_the_limits(running_server):
    flags = ("--max-request-bytes", 100_000, "--max-effort", 1000)
    with running_server(*flags) as server, Connection(server) as connection:
        too_large = failure_of(connection.run_auction, auctions.single(auctions.large()))
        assert too_large.code() is Code.OUT_OF_RANGE
        assert "100000" in too_large.details().replace(",", "")

        far_too_large = failure_of(connection.run_auction, bytes(4_000_000))
        assert far_too_large.code() is Code.RESOURCE_EXHAUSTED
        assert "larger than max" in far_too_large.details()

        too_hard = failure_of(connection.run_auction, auctions.single(auctions.slow()))
        assert too_hard.code() is Code.OUT_OF_RANGE
        assert "effort" in too_hard.details()


def test_health(connection):
    assert connection.check_health() == connection.check_health(SERVICE) == SERVING
    assert failure_of(connection.check_health, "other").code() is Code.NOT_FOUND
    listed = connection.health.List(health_pb2.HealthListRequest()).statuses
    assert {name: listed[name].status for name in listed} == {"": SERVING, SERVICE: SERVING}
    _, call = connection.health.Check.with_call(health_pb2.HealthCheckRequest())
    assert dict(call.trailing_metadata())["doublewide-workers"] == "1"


def test_an_unknown_method_is_unimplemented(connection):
    unknown = connection.channel.unary_unary(f"/{SERVICE}/RunLottery")
    assert failure_of(unknown, b"").code() is Code.UNIMPLEMENTED


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_requests_may_be_compressed(connection, compression):
    for count in (5, 500):
        request = auctions.batch(auctions.varied(count))
        expected = dw.run_batch_bytes(request)
        assert connection.run_auctions(request, compression=compression) == expected
        replies = connection.stream_auctions(iter([request] * 2), compression=compression)
        assert list(replies) == [expected] * 2
    swollen = failure_of(connection.run_auction, bytes(17 * 2**20), compression=compression)
    assert swollen.code() is Code.OUT_OF_RANGE


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_the_service(connection, version):
    reflect = connection.channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
        reflection_pb2.ServerReflectionRequest.SerializeToString,
        reflection_pb2.ServerReflectionResponse.FromString,
    )
    ask = reflection_pb2.ServerReflectionRequest
    listing, found = reflect(iter([ask(list_services=""), ask(file_containing_symbol=SERVICE)]))
    names = {service.name for service in listing.list_services_response.service}
    assert {SERVICE, "grpc.health.v1.Health"} <= names
    [file] = found.file_descriptor_response.file_descriptor_proto
    [service] = descriptor_pb2.FileDescriptorProto.FromString(file).service
    assert [m.name for m in service.method] == ["RunAuction", "RunAuctions", "StreamAuctions"]

    known = [*names, f"{SERVICE}.RunAuction", "grpc.health.v1.Health.List", "doublewide.v1.Ad"]
    asked = [ask(file_containing_symbol=symbol) for symbol in [*known, f"{SERVICE}.RunLottery"]]
    *answers, unknown = reflect(iter(asked))
    for symbol, answer in zip(known, answers, strict=True):
        [file] = answer.file_descriptor_response.file_descriptor_proto
        assert symbol.startswith(descriptor_pb2.FileDescriptorProto.FromString(file).package + ".")
    assert unknown.error_response.error_code == Code.NOT_FOUND.value[0]
