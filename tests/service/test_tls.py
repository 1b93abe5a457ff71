"""TLS and mutual TLS, with certificates made for the run."""

from types import SimpleNamespace

import grpc
import pytest

from doublewide.client import Client
from tests.service import auctions
from tests.service.calls import failure_of, refused_start
from tests.support.certificates import issue
from tests.support.server import running_server

AUCTION = auctions.small()


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    ca, other_ca = issue(folder, "ca"), issue(folder, "other-ca")
    server = issue(folder, "server", ca)
    return SimpleNamespace(
        ca=ca,
        other_ca=other_ca,
        server=server,
        client=issue(folder, "client", ca),
        stranger=issue(folder, "stranger", other_ca),
        flags=("--tls-cert", server.cert, "--tls-key", server.key),
    )


def assert_served(server, **tls):
    with Client(server.address, **tls) as client:
        assert client.run(AUCTION) == AUCTION.run()


def assert_turned_away(server, **tls):
    assert failure_of(assert_served, server, **tls).code() is grpc.StatusCode.UNAVAILABLE


def test_tls(pki):
    with running_server(*pki.flags) as server:
        assert_served(server, tls_ca=pki.ca.cert)
        assert_turned_away(server)
        assert_turned_away(server, tls=True)
        assert_turned_away(server, tls_ca=pki.other_ca.cert)
        assert all(line.startswith("{") for line in server.log().splitlines())


def test_mutual_tls(pki):
    with running_server(*pki.flags, "--tls-client-ca", pki.ca.cert) as server:
        ca, client, stranger = pki.ca.cert, pki.client, pki.stranger
        assert_served(server, tls_ca=ca, tls_cert=client.cert, tls_key=client.key)
        assert_turned_away(server, tls_ca=ca)
        assert_turned_away(server, tls_ca=ca, tls_cert=stranger.cert, tls_key=stranger.key)


def test_bad_files_are_named_at_start(pki):
    cert, key = pki.server.cert, pki.server.key
    assert "needs both" in refused_start("--tls-cert", cert)
    assert "needs both" in refused_start("--tls-client-ca", pki.ca.cert)
    assert f"--tls-cert: {key}" in refused_start("--tls-cert", key, "--tls-key", key)
    assert "--tls-key: " in refused_start("--tls-cert", cert, "--tls-key", pki.client.key)
    assert f"--tls-client-ca: {key}" in refused_start(*pki.flags, "--tls-client-ca", key)
    with pytest.raises(ValueError, match="needs both"):
        Client("127.0.0.1:0", tls_cert=cert)


@pytest.mark.parametrize(
    ("host", "tls", "warns"),
    [("0.0.0.0", False, True), ("0.0.0.0", True, False), ("localhost", False, False)],
)
def test_plain_text_beyond_loopback_is_warned_of(pki, host, tls, warns):
    with running_server("--listen", f"{host}:0", *(pki.flags if tls else ())) as server:
        assert ("without TLS" in server.log()) is warns
