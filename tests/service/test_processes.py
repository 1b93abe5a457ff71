"""Starting, replacing workers, and stopping."""

import contextlib
import itertools
import os
import signal
import socket

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2

import doublewide as dw
from doublewide._server.address import Address, reserve
from tests.service import auctions
from tests.service.calls import (
    METRICS,
    NOT_SERVING,
    SERVICE,
    SERVING,
    Connection,
    failure_of,
    fetch,
    frozen,
    has_ended,
    linux_only,
    refused_start,
    wait_until_working,
)
from tests.support.server import PATIENCE, on_core, wait_for

pytestmark = pytest.mark.slow

Code = grpc.StatusCode
SMALL = auctions.single(auctions.small())
# Longer than the tests' patience: a server that waits for it fails them.
ENDLESS_GRACE = ("--grace", 10 * PATIENCE)


@linux_only
def test_workers_share_the_port_and_their_metrics_add_up(running_server):
    def holds_connections(pid):
        connections = psutil.Process(pid).net_connections()
        return sum(c.status == psutil.CONN_ESTABLISHED for c in connections)

    with running_server("--workers", 2, *METRICS) as server, contextlib.ExitStack() as stack:
        for _ in range(30):
            connection = stack.enter_context(Connection(server))
            assert connection.run_auction(SMALL) == dw.run_batch_bytes(SMALL)
        first, second = map(holds_connections, server.workers())
        assert first > 0
        assert second > 0
        assert server.metric("auctions_total") == first + second == 30
        assert server.metric("workers") == 2


@linux_only
def test_the_default_is_a_worker_for_each_usable_core(running_server):
    core = min(os.sched_getaffinity(0))
    with on_core(core), running_server(env={"DOUBLEWIDE_WORKERS": None}) as server:
        assert len(server.workers()) == 1


def test_a_dead_worker_is_replaced_and_its_counts_are_kept(running_server):
    with running_server(*METRICS) as server, Connection(server) as connection:
        stream = connection.open_stream()
        stream.send(SMALL)
        stream.receive()
        [first] = server.workers()
        os.kill(first, signal.SIGKILL)
        assert failure_of(stream.receive).code() is Code.UNAVAILABLE
        # A dying process may still hold its listening socket, and take a new connection with it.
        wait_for(lambda: server.events("worker died"), "the worker to be gone")

        reply = connection.run_auction(SMALL, wait_for_ready=True, timeout=PATIENCE)
        assert reply == dw.run_batch_bytes(SMALL)
        assert [line["worker"] for line in server.events("worker died")] == [first]
        assert server.metric("auctions_total") == 2
        assert server.metric("worker_restarts_total") == 1
        assert server.metric("open_streams") == 0


def test_a_frozen_worker_is_noticed_and_replaced(running_server):
    with running_server(*METRICS) as server, Connection(server) as connection:
        [first] = server.workers()
        with frozen(first):
            wait_for(lambda: server.metric("workers") == 0, "the worker to be missed")
            assert fetch(server.metrics_address, "/healthz").status == 503
            wait_for(lambda: server.workers() not in ([], [first]), "another worker")
        assert [line["worker"] for line in server.events("worker frozen")] == [first]
        assert connection.check_health() == SERVING
        assert server.metric("workers") == server.metric("worker_restarts_total") == 1


def test_a_worker_that_thaws_in_time_is_kept(running_server):
    with running_server(*METRICS) as server:
        with frozen(*server.workers()):
            wait_for(lambda: server.metric("workers") == 0, "the worker to be missed")
        wait_for(lambda: server.metric("workers") == 1, "the worker to be back")
        assert server.complaints() == []
        assert server.metric("loop_lag_seconds_sum") > 1


def test_signals_that_do_not_mean_stop_are_logged_and_survived(running_server):
    others = [signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2]
    with running_server() as server, Connection(server) as connection:
        for number in others:
            for pid in (server.process.pid, *server.workers()):
                os.kill(pid, number)
        wait_for(lambda: len(server.events("signal ignored")) == len(others), "the log")
        assert connection.run_auction(SMALL) == dw.run_batch_bytes(SMALL)
        assert server.complaints() == []


def test_no_worker_outlives_a_killed_supervisor(running_server):
    with running_server(*auctions.UNLIMITED_EFFORT) as server, Connection(server) as connection:
        [worker] = server.workers()
        call = connection.run_auction.future(auctions.single(auctions.slow()))
        wait_until_working(worker)
        server.process.kill()
        wait_for(lambda: has_ended(worker), "the worker to exit")
        assert call.code() is Code.UNAVAILABLE


@pytest.mark.parametrize("flag", ["--listen", "--metrics-listen"])
@pytest.mark.parametrize("reuse_port", [False, True])
def test_a_port_in_use_is_a_clear_error(flag, reuse_port):
    with socket.create_server(("127.0.0.1", 0), reuse_port=reuse_port) as other:
        address = f"127.0.0.1:{other.getsockname()[1]}"
        error = refused_start(flag, address)
    assert f"{flag}: cannot listen on {address}: Address already in use" in error


def test_the_port_of_another_doublewide_is_in_use(server):
    assert "already in use" in refused_start("--listen", server.address)


@linux_only
def test_the_port_is_in_use_even_while_no_worker_listens():
    with reserve(Address("127.0.0.1", 0)) as address:
        assert "already in use" in refused_start("--listen", str(address))


def test_a_server_can_restart_on_its_port_at_once(running_server):
    with running_server() as first, Connection(first) as connection:
        assert connection.check_health() == SERVING
        # Closing first leaves the server's end of the connection in TIME_WAIT.
        first.process.terminate()
        first.process.wait(PATIENCE)
    with running_server("--listen", first.address) as second, Connection(second) as connection:
        assert connection.check_health() == SERVING


@pytest.mark.parametrize(
    "stop_signal", [signal.SIGTERM, signal.SIGINT, signal.SIGQUIT], ids=lambda s: s.name
)
def test_idle_streams_do_not_hold_up_a_stop(running_server, stop_signal):
    with running_server(*ENDLESS_GRACE) as server, Connection(server) as connection:
        [worker] = server.workers()
        stream = connection.open_stream(timeout=None)
        stream.send(SMALL)
        stream.receive()
        watch = connection.health.Watch(health_pb2.HealthCheckRequest(service=SERVICE))
        assert next(watch).status == SERVING

        server.process.send_signal(stop_signal)
        assert server.process.wait(PATIENCE) == 0
        assert has_ended(worker)
        assert next(watch).status == NOT_SERVING
        assert failure_of(next, watch).code() is Code.UNAVAILABLE
        assert failure_of(stream.receive).code() is Code.UNAVAILABLE


def test_calls_are_served_as_not_serving_during_the_drain_delay(running_server):
    flags = (*ENDLESS_GRACE, *METRICS, "--drain-delay", PATIENCE)
    with running_server(*flags) as server, Connection(server) as connection:
        assert fetch(server.metrics_address, "/healthz").status == 200
        assert fetch(server.metrics_address, "/ready").status == 404
        server.process.terminate()
        wait_for(lambda: connection.check_health() == NOT_SERVING, "NOT_SERVING")
        assert connection.check_health(SERVICE) == NOT_SERVING
        assert fetch(server.metrics_address, "/healthz").status == 503
        assert connection.run_auction(SMALL) == dw.run_batch_bytes(SMALL)
        server.process.kill()


def test_a_stop_finishes_what_was_accepted_and_ends_streams_between_batches(running_server):
    request = auctions.batch([auctions.slow(), auctions.small()])
    with running_server(*ENDLESS_GRACE) as server, Connection(server) as connection:
        call = connection.run_auctions.future(request)
        replies = connection.stream_auctions(itertools.repeat(request))
        wait_until_working(*server.workers())
        assert not call.done()
        server.process.terminate()

        expected = dw.run_batch_bytes(request)
        assert call.result() == expected
        received = []
        assert failure_of(received.extend, replies).code() is Code.UNAVAILABLE
        assert set(received) == {expected}
        assert server.process.wait(PATIENCE) == 0


@pytest.mark.parametrize("hang", ["searching", "frozen"])
def test_the_grace_bounds_a_stop(running_server, hang):
    flags = ("--grace", 0.5, *auctions.UNLIMITED_EFFORT)
    with running_server(*flags) as server, Connection(server) as connection:
        [worker] = server.workers()
        call = connection.run_auction.future(auctions.single(auctions.slow()))
        wait_until_working(worker)
        if hang == "frozen":
            os.kill(worker, signal.SIGSTOP)
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0
        assert has_ended(worker)
        assert call.code() is Code.UNAVAILABLE
