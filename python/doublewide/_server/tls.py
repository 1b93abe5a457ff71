"""Reading the TLS files, so that a bad one is named at start and not at the first handshake."""

import ssl
from typing import NamedTuple

import click

from doublewide._server.settings import Settings


class Tls(NamedTuple):
    """PEM contents. Workers get these, not paths, so that a replacement serves what the rest do."""

    cert: bytes
    key: bytes
    client_ca: bytes | None


def load_tls(settings: Settings) -> Tls | None:
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert or key or client_ca):
        return None
    if not (cert and key):
        raise click.UsageError("TLS needs both --tls-cert and --tls-key")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    for flag, path in (("--tls-cert", cert), ("--tls-client-ca", client_ca)):
        try:
            if path:
                context.load_verify_locations(path)
        except OSError:
            raise click.UsageError(f"{flag}: {path} holds no PEM certificate") from None
    try:
        # Without a password, OpenSSL would prompt for one.
        context.load_cert_chain(cert, key, password="")
    except OSError:
        raise click.UsageError(
            f"--tls-key: {key} is not the unencrypted PEM private key of {cert}"
        ) from None
    return Tls(cert.read_bytes(), key.read_bytes(), client_ca.read_bytes() if client_ca else None)
