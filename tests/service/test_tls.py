"""TLS and mutual TLS, with certificates made for the run."""

import os
import shutil
import signal
from types import SimpleNamespace

import grpc
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa

from doublewide.client import Client
from tests.service import auctions
from tests.service.calls import METRICS, failure_of, refused_start
from tests.support.certificates import issue
from tests.support.server import wait_for

pytestmark = pytest.mark.slow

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


def test_tls(running_server, pki):
    with running_server(*pki.flags) as server:
        assert_served(server, tls_ca=pki.ca.cert)
        assert_turned_away(server)
        assert_turned_away(server, tls=True)
        assert_turned_away(server, tls_ca=pki.other_ca.cert)
        assert all(line.startswith("{") for line in server.log().splitlines())


def test_mutual_tls(running_server, pki):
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
def test_plain_text_beyond_loopback_is_warned_of(running_server, pki, host, tls, warns):
    with running_server("--listen", f"{host}:0", *(pki.flags if tls else ())) as server:
        assert ("without TLS" in server.log()) is warns


def flags_of(certificate):
    return "--tls-cert", certificate.cert, "--tls-key", certificate.key


@pytest.mark.parametrize(
    "make_key",
    [
        lambda: rsa.generate_private_key(65537, 2048),
        lambda: ec.generate_private_key(ec.SECP384R1()),
    ],
    ids=["RSA", "P-384"],
)
def test_advised_keys_work_even_as_windows_saves_them(running_server, pki, tmp_path, make_key):
    certificate = issue(tmp_path, "server", pki.ca, secret=make_key())
    for file in (certificate.cert, certificate.key):
        file.write_text(file.read_text(), encoding="utf-8-sig", newline="\r\n")
    with running_server(*flags_of(certificate)) as server:
        assert_served(server, tls_ca=pki.ca.cert)


@pytest.mark.parametrize(
    "make_key",
    [
        ed25519.Ed25519PrivateKey.generate,
        ed448.Ed448PrivateKey.generate,
        lambda: ec.generate_private_key(ec.SECP521R1()),
    ],
    ids=["Ed25519", "Ed448", "P-521"],
)
def test_a_key_that_would_fail_handshakes_stops_the_start(transport, pki, tmp_path, make_key):
    certificate = issue(tmp_path, "server", pki.ca, secret=make_key())
    error = refused_start("--transport", transport, *flags_of(certificate))
    assert f"--tls-key: the {transport} transport cannot serve {certificate.key}" in error
    assert "P-256" in error


@pytest.mark.parametrize(
    ("days", "problem"), [((-9, -2), "has expired"), ((2, 20_000), "is not valid yet")]
)
def test_a_certificate_out_of_its_dates_is_warned_of(running_server, pki, tmp_path, days, problem):
    certificate = issue(tmp_path, "server", pki.ca, days=days)
    with running_server(*flags_of(certificate), *METRICS) as server:
        [warning] = server.complaints()
        assert problem in warning["event"]
        expiry = server.metric("certificate_expiry_timestamp_seconds")
        assert expiry == certificate.expires.timestamp()


def test_certificates_are_reloaded_and_bad_ones_are_not(running_server, pki, tmp_path):
    def logged(event, count):
        wait_for(lambda: len(server.events(event)) == count, event)

    def is_served(**tls):
        try:
            assert_served(server, **tls)
        except grpc.RpcError:
            return False
        return True

    own = issue(tmp_path, "server", pki.ca)
    client_ca = shutil.copy(pki.ca.cert, tmp_path)
    old = {"tls_ca": pki.ca.cert, "tls_cert": pki.client.cert, "tls_key": pki.client.key}
    new = {"tls_ca": pki.other_ca.cert, "tls_cert": pki.stranger.cert, "tls_key": pki.stranger.key}
    flags = (*flags_of(own), "--tls-client-ca", client_ca)
    with running_server(*flags) as server, Client(server.address, **old) as connected:
        assert connected.run(AUCTION) == AUCTION.run()
        own.key.write_text("half written")
        server.process.send_signal(signal.SIGHUP)
        logged("certificates not reloaded: the old ones stay", 1)
        issue(tmp_path, "server", pki.ca, days=(-9, -2))
        logged("certificates not reloaded: the old ones stay", 2)
        assert_served(server, **old)

        issue(tmp_path, "server", pki.other_ca)
        shutil.copy(pki.other_ca.cert, client_ca)
        logged("certificates reloaded", 1)
        wait_for(lambda: is_served(**new), "the new certificates")
        assert connected.run(AUCTION) == AUCTION.run()
        connected.close()
        assert_turned_away(server, **old | {"tls_ca": pki.other_ca.cert})

        os.kill(*server.workers(), signal.SIGKILL)
        logged("worker started", 2)
        wait_for(lambda: is_served(**new), "the next worker to have them too")
