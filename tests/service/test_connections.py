"""Pings, and the limits on connections that are silent or old."""

import pytest

from tests.service.sockets import ACK, GOAWAY, PING, SETTINGS, Http2, connect


def test_keepalive_pings_on_an_idle_connection_are_welcome(server):
    peer = Http2(server)
    frames = peer.frames()
    # gRPC's default policy sends GOAWAY after the third.
    for _ in range(10):
        peer.send(PING, payload=bytes(8))
        assert next(f for f in frames if f in [(PING, ACK), (GOAWAY, 0)]) == (PING, ACK)
    frames.close()


@pytest.mark.slow
def test_an_old_connection_is_asked_to_reconnect(running_server):
    with running_server("--max-connection-age", 0.2) as server:
        assert (GOAWAY, 0) in Http2(server, patience=30).frames()


@pytest.mark.slow
def test_a_silent_client_is_dropped_and_one_that_answers_pings_is_kept(running_server):
    with running_server("--idle-timeout", 0.5, "--client-timeout", 2) as server:
        # Less patience than the minute for which grpcio would wait by itself.
        silent = Http2(server, answers=[SETTINGS], patience=30)
        silent.call("StreamAuctions")
        with connect(server, patience=30) as mute:
            assert (PING, 0) in list(silent.frames())
            mute.makefile("rb").read()

        awake = Http2(server)
        awake.call("StreamAuctions")
        frames = awake.frames()
        for _ in range(3):
            assert next(f for f in frames if f in [(PING, 0), (GOAWAY, 0)]) == (PING, 0)
        frames.close()
