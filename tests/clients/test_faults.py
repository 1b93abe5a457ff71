"""Every library through a restart, a killed worker, an overload and a move: nothing is lost."""

import contextlib
import itertools
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pytest

import doublewide as dw
from tests.clients.drivers import unary_outcomes
from tests.clients.fakes import ScriptedServer
from tests.service import auctions
from tests.service.calls import METRICS, Connection, linux_only
from tests.support.server import running_server, wait_for

pytestmark = pytest.mark.slow

UNAVAILABLE = grpc.StatusCode.UNAVAILABLE
ONE = [auctions.small()]
# Too many for a pipe and the batches in flight to hold, so a stream that waits is half done.
MANY = list(auctions.varied(1500))
# Well short of the 30 seconds for which gRPC and the JVM would keep an old address.
PROMPTLY = 15


@contextlib.contextmanager
def all_connected(drivers, target, **settings):
    with contextlib.ExitStack() as stack:
        for driver in drivers:
            address = target if isinstance(target, str) else target(driver.library)
            stack.enter_context(driver.connected(address, **settings))
        yield


def start_streams(drivers):
    """Take the first results of a stream of each, and return a check of the whole."""
    batch = auctions.batch(MANY)
    streams = [driver.stream(batch) for driver in drivers]
    first = [list(itertools.islice(stream, 10)) for stream in streams]

    def finish():
        expected = list(map(auctions.outcome, MANY))
        for driver, results, stream in zip(drivers, first, streams, strict=True):
            assert results + list(stream) == expected, driver.library

    return finish


def seconds_until_answered(drivers):
    start = time.monotonic()
    for driver in drivers:
        wait_for(
            lambda d=driver: list(d.run(ONE, timeout=0.5)) == unary_outcomes(ONE), driver.library
        )
    return time.monotonic() - start


def test_a_restart(drivers, transport):
    with contextlib.ExitStack() as clients:
        with running_server("--grace", 1, transport=transport) as old:
            clients.enter_context(all_connected(drivers, old.address))
            finish_streams = start_streams(drivers)
        with running_server("--listen", old.address, transport=transport):
            finish_streams()
        for driver in drivers:
            assert list(driver.run(ONE * 2)) == [UNAVAILABLE] * 2, driver.library
        with running_server("--listen", old.address, transport=transport):
            assert seconds_until_answered(drivers) < PROMPTLY


def test_streams_outlive_a_killed_worker(drivers, transport):
    with running_server(transport=transport) as server, all_connected(drivers, server.address):
        finish_streams = start_streams(drivers)
        os.kill(*server.workers(), signal.SIGKILL)
        finish_streams()


@linux_only
def test_calls_reach_every_worker_and_outlive_a_killed_one(driver, transport):
    sent = MANY[:200]

    def connections(worker):
        port = int(server.address.rpartition(":")[2])
        sockets = psutil.Process(worker).net_connections()
        return sum(bool(s.raddr) and s.laddr.port == port for s in sockets)

    flags = ("--workers", 2, "--grace", 1)
    with running_server(*flags, transport=transport) as server, driver.connected(server.address):
        assert list(driver.run(sent)) == unary_outcomes(sent)
        victim, survivor = server.workers()
        wait_for(lambda: connections(victim) + connections(survivor) >= 16, "the pool to fill")
        wait_for(lambda: connections(victim) and connections(survivor), "both to be reached")
        # While it is frozen, callers gather on the victim, so that it dies with calls in flight.
        os.kill(victim, signal.SIGSTOP)
        outcomes = driver.run(sent, callers=8)
        time.sleep(0.5)
        os.kill(victim, signal.SIGKILL)
        assert list(outcomes) == unary_outcomes(sent)


def test_an_overload_is_not_multiplied_and_streams_wait_it_out(drivers, transport):
    limits = ("--max-calls", 1, "--max-streams", 1, *auctions.UNLIMITED_EFFORT, *METRICS)
    # Too large to be answered at once, so each needs the call that the hog holds.
    batch = auctions.batch([dw.Auction(auctions.PAGE, [dw.Ad("x" * 500_000, 1, 0.1)])]) * 20
    sent = MANY[:300]

    def overloads(method):
        return server.metric("overloads_total", method=method)

    with (
        running_server(*limits, transport=transport) as server,
        all_connected(drivers, server.address),
    ):
        with Connection(server) as hog:
            hog.open_stream().send(auctions.batch(ONE))
            wait_for(lambda: server.metric("open_streams") == 1, "the only stream to be taken")
            # Whichever comes second is turned away, which shows that the first is running.
            slow = [hog.run_auctions.future(auctions.batch([auctions.slow()])) for _ in range(2)]
            wait_for(lambda: any(call.done() for call in slow), "the only call to be taken")
            for driver in drivers:
                before = overloads("RunAuction")
                assert list(driver.run(batch, 4)) == [UNAVAILABLE] * 20, driver.library
                assert overloads("RunAuction") - before == 20 + 20, driver.library
            streams = [driver.stream(sent) for driver in drivers]
            wait_for(lambda: overloads("StreamAuctions") >= 12, "streams to be turned away")
        with ThreadPoolExecutor(len(drivers)) as readers:
            for results in readers.map(list, streams):
                assert results == list(map(auctions.outcome, sent))


def test_a_change_of_address_after_the_name_was_gone(drivers, transport, name):
    with contextlib.ExitStack() as clients:
        with running_server(transport=transport) as old:
            port = old.address.rpartition(":")[2]
            name.point_at("127.0.0.1")
            clients.enter_context(all_connected(drivers, lambda each: name.target(each, port)))
            seconds_until_answered(drivers)
            name.point_at()
        for driver in drivers:
            assert list(driver.run(ONE)) == [UNAVAILABLE], driver.library
        with running_server("--listen", f"127.0.0.2:{port}", transport=transport):
            name.point_at("127.0.0.2")
            assert seconds_until_answered(drivers) < PROMPTLY


def test_a_change_of_address_while_the_old_connections_look_open(drivers, name):
    with ScriptedServer() as old, ScriptedServer(address=f"127.0.0.2:{old.port}"):
        name.point_at("127.0.0.1")
        with all_connected(drivers, lambda library: name.target(library, old.port)):
            seconds_until_answered(drivers)
            old.is_hung = True
            name.point_at("127.0.0.2")
            assert seconds_until_answered(drivers) < PROMPTLY


def test_a_client_can_start_before_its_server_and_a_stream_gives_up(drivers):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with all_connected(drivers, address, patience=0.1):
            for driver in drivers:
                assert list(driver.stream(ONE)) == [UNAVAILABLE], driver.library
            deaf.close()
            with ScriptedServer(address=address):
                assert seconds_until_answered(drivers) < PROMPTLY
