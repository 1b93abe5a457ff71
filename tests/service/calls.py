"""Plain grpcio calls on bytes, with none of the client's retrying to hide what the server does."""

import contextlib
import http.client
import json
import os
import queue
import signal
import subprocess

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.server import PATIENCE, SERVE, cpu_seconds, server_environment, wait_for

SERVICE = "doublewide.v1.AuctionService"
METRICS = ("--metrics-listen", "127.0.0.1:0")
JSON = {"Content-Type": "application/json"}
SERVING = health_pb2.HealthCheckResponse.SERVING
NOT_SERVING = health_pb2.HealthCheckResponse.NOT_SERVING

linux_only = pytest.mark.skipif(not psutil.LINUX, reason="needs several workers, or /proc")


class Connection:
    """A connection of its own to a server."""

    def __init__(self, server, options=()):
        own = [("grpc.use_local_subchannel_pool", 1), ("grpc.max_reconnect_backoff_ms", 200)]
        self.channel = grpc.insecure_channel(server.address, [*own, *options])
        self.run_auction = self.channel.unary_unary(f"/{SERVICE}/RunAuction")
        self.run_auctions = self.channel.unary_unary(f"/{SERVICE}/RunAuctions")
        self.stream_auctions = self.channel.stream_stream(f"/{SERVICE}/StreamAuctions")
        self.health = health_pb2_grpc.HealthStub(self.channel)
        self._streams = []

    def check_health(self, service=""):
        request = health_pb2.HealthCheckRequest(service=service)
        return self.health.Check(request, timeout=PATIENCE).status

    def open_stream(self, **options):
        self._streams.append(Stream(self.stream_auctions, **options))
        return self._streams[-1]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.channel.close()
        for stream in self._streams:
            stream.finish()


class Stream:
    def __init__(self, method, timeout=PATIENCE):
        self._requests = queue.SimpleQueue()
        self.call = method(iter(self._requests.get, None), timeout=timeout)

    def send(self, request):
        self._requests.put(request)

    def receive(self):
        return next(self.call)

    def finish(self):
        self._requests.put(None)


def failure_of(function, *args, **kwargs):
    with pytest.raises(grpc.RpcError) as caught:
        function(*args, **kwargs)
    return caught.value


def wait_until_working(pid):
    """Wait until a worker has used more processor time than receiving a request could."""
    before = cpu_seconds(pid)
    wait_for(lambda: cpu_seconds(pid) > before + 0.2, "the worker to be busy")


def wait_until_idle(pid):
    worker = psutil.Process(pid)
    wait_for(lambda: worker.cpu_percent(interval=0.3) == 0, "the worker to be idle")


@contextlib.contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def fetch(address, path, body=None, headers=(), method=None):
    """Make one HTTP/1.1 request. The response has its body in `data`."""
    with contextlib.closing(http.client.HTTPConnection(address, timeout=PATIENCE)) as connection:
        connection.request(method or ("GET" if body is None else "POST"), path, body, dict(headers))
        response = connection.getresponse()
        response.data = response.read()
        return response


def post(server, body, headers=(), method="RunAuction"):
    """Make a Connect call, and return its HTTP status and its JSON."""
    response = fetch(server.address, f"/{SERVICE}/{method}", body, JSON | dict(headers))
    assert response.getheader("Content-Type") == "application/json"
    return response.status, json.loads(response.data)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def refused_start(*flags, env=None):
    """Run a server that must not start, and return what it printed."""
    ended = subprocess.run(
        [*SERVE, *map(str, flags)],
        env=server_environment(env),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert ended.returncode != 0
    assert "Traceback" not in ended.stderr
    return ended.stderr
