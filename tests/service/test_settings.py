"""Flags, environment variables and what they turn on."""

import re
import socket
import struct
from pathlib import Path

import pytest

from doublewide._cli.serve import command
from doublewide._server.address import Address
from tests.service.calls import SERVING, Connection, refused_start
from tests.support.server import PATIENCE, running_server

ROOT = Path(__file__).parents[2]
SETTINGS, PING, GOAWAY = 4, 6, 7
ACK = 1


def test_the_operations_page_lists_every_flag():
    listed = re.findall(r"^\| `(--[a-z-]+)", (ROOT / "docs/operations.md").read_text(), re.M)
    assert listed == [option.opts[0] for option in command.params]


@pytest.mark.parametrize("file", ["Dockerfile", "kubernetes.yaml"])
def test_deployments_set_only_variables_that_exist(file):
    used = set(re.findall(r"DOUBLEWIDE_\w+", (ROOT / "deploy" / file).read_text()))
    assert used
    assert used <= {option.envvar for option in command.params}


def test_the_default_is_loopback():
    with command.make_context("serve", []) as context:
        assert context.params["listen"].is_loopback


def test_a_variable_sets_what_no_flag_does():
    env = {"DOUBLEWIDE_METRICS_LISTEN": "localhost:0", "DOUBLEWIDE_WORKERS": "3"}
    with running_server("--workers", 1, env=env) as server:
        assert server.metric("workers") == 1


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--listen", "50051"),
        ("--listen", "127.0.0.1:65536"),
        ("--listen", "::1:50051"),
        ("--workers", "0"),
        ("--grace", "nan"),
        ("--grace", "-1"),
        ("--max-effort", str(2**64)),
        ("--tls-cert", "missing.pem"),
    ],
)
def test_a_bad_value_is_named(flag, value):
    error = refused_start(f"{flag}={value}")
    assert flag in error
    assert value in error


def test_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("no IPv6 loopback")
    with running_server("--listen", "[::1]:0") as server, Connection(server) as connection:
        assert server.address.startswith("[::1]:")
        assert connection.check_health() == SERVING


class Http2:
    """Just enough HTTP/2 to see the frames that gRPC clients keep to themselves."""

    def __init__(self, server):
        address = Address.parse(server.address)
        self.socket = socket.create_connection((address.host, address.port), PATIENCE)
        self.socket.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        self.send(SETTINGS)

    def send(self, kind, flags=0, payload=b""):
        self.socket.sendall(len(payload).to_bytes(3) + bytes([kind, flags, 0, 0, 0, 0]) + payload)

    def frames(self):
        with self.socket, self.socket.makefile("rb") as reader:
            while header := reader.read(9):
                size, kind, flags, _ = struct.unpack(">3sBBI", header)
                payload = reader.read(int.from_bytes(size))
                if kind in (SETTINGS, PING) and not flags & ACK:
                    self.send(kind, ACK, payload if kind == PING else b"")
                yield kind, flags


def test_keepalive_pings_on_an_idle_connection_are_welcome(server):
    peer = Http2(server)
    frames = peer.frames()
    # gRPC's default policy sends GOAWAY after the third.
    for _ in range(10):
        peer.send(PING, payload=bytes(8))
        assert next(f for f in frames if f in [(PING, ACK), (GOAWAY, 0)]) == (PING, ACK)
    frames.close()


def test_an_old_connection_is_asked_to_reconnect():
    with running_server("--max-connection-age", 0.2) as server:
        assert (GOAWAY, 0) in Http2(server).frames()
