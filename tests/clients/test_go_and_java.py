"""The Go and Java examples, against a real server."""

import os
import signal

import pytest

from tests.clients.examples import check_example
from tests.support.server import running_server, wait_for


def test_unary_calls(example, server):
    check_example(example, server.address, "unary", 50)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGTERM], ids=lambda s: s.name)
def test_a_stream_resends_after_a_reconnect(example, fault):
    # The example is a stalled reader while the test waits, so the worker may need all its grace.
    with running_server("--grace", 1) as server:

        def end_the_worker():
            os.kill(*server.workers(), fault)
            wait_for(lambda: server.events("worker died"), "the worker to end")

        check_example(example, server.address, "stream", 1200, midway=end_the_worker)
