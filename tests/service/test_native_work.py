"""What only the native transport promises of its threads and its backlog."""

import contextlib
import os

import psutil
import pytest

import doublewide as dw
from doublewide._server.settings import usable_cores
from tests.service import auctions
from tests.service.calls import METRICS, SERVING, Connection, frozen, linux_only
from tests.service.sockets import Http2
from tests.support.server import on_core, running_server, wait_for

pytestmark = [linux_only, pytest.mark.slow]


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_one_stream_uses_several_cores():
    def busy_threads():
        threads = psutil.Process(worker).threads()
        return sum(thread.user_time > 0.2 for thread in threads if thread.id != worker)

    native = running_server(*auctions.UNLIMITED_EFFORT, transport="native")
    with native as server, Connection(server) as connection:
        [worker] = server.workers()
        stream = connection.open_stream()
        # Neither ever ends, so the second starts only if it has a thread of its own.
        for _ in range(2):
            stream.send(auctions.single(auctions.slow()))
        wait_for(lambda: busy_threads() >= 2, "both batches to run")
        assert connection.check_health() == SERVING


@pytest.mark.parametrize(("timeout", "is_shed"), [("1u", True), ("1H", False)])
def test_a_call_leaves_the_backlog_halfway_to_its_deadline(timeout, is_shed):
    request, calls = auctions.single(auctions.small()), 2000
    with running_server(*METRICS, "--max-backlog", calls, transport="native") as server:
        peers = [Http2(server) for _ in range(20)]
        # Paused, so that more calls come at once than have a turn.
        with frozen(*server.workers()):
            for peer in peers:
                for number in range(calls // len(peers)):
                    peer.call("RunAuction", request, 2 * number + 1, timeout)

        def counts():
            return [
                server.metric(f"{name}_total") for name in ("overloads", "auctions", "abandoned")
            ]

        wait_for(lambda: sum(counts()) == calls, "every call to end")
        assert bool(counts()[0]) is is_shed
        for peer in peers:
            peer.socket.close()


def test_on_one_core_batches_of_every_length_keep_their_order():
    sizes = [300, 1, 300, 3000, 300, 1]
    requests = [auctions.batch(auctions.varied(size, seed)) for seed, size in enumerate(sizes)]
    with contextlib.ExitStack() as stack:
        with on_core(min(os.sched_getaffinity(0))):
            server = stack.enter_context(running_server(transport="native"))
        connection = stack.enter_context(Connection(server))
        calls = [connection.stream_auctions(iter(requests)) for _ in range(3)]
        assert connection.check_health() == SERVING
        assert list(map(list, calls)) == [list(map(dw.run_batch_bytes, requests))] * 3
