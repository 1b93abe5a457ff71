"""The supervisor's care of the TLS files: checked at start, and again whenever they change."""

import asyncio
import codecs
import contextlib
import ssl
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import click

from doublewide._server import logs
from doublewide._server.assignment import Assignment, Tls, start_process
from doublewide._server.scratch import create_counters_file
from doublewide._server.settings import Settings
from doublewide._server.validity import Validity, validity_of

_POLL_SECONDS = 1.0
_PROOF_SECONDS = 60.0


class Certificates:
    """The certificates in force. Files that fail a check never replace them."""

    def __init__(self, settings: Settings, tls: Tls, validity: Validity) -> None:
        self._settings = settings
        self.tls = tls
        self.validity = validity
        self._warned_of: tuple[str, Validity] | None = None

    async def keep_fresh(self, asked: asyncio.Event, use: Callable[[Tls], None]) -> None:
        """Reload when `asked`, and when the files have changed and then stayed so for a second."""
        seen: Tls | None = self.tls
        tried = seen
        while True:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(asked.wait(), _POLL_SECONDS)
            before, seen = seen, None
            with contextlib.suppress(click.UsageError):
                seen = _read(self._settings)
            if asked.is_set() or before == seen != tried:
                asked.clear()
                tried = seen
                await self._reload(use)
            self.warn_if_invalid()

    async def _reload(self, use: Callable[[Tls], None]) -> None:
        try:
            tls, validity = await _load(self._settings)
            if validity.end < datetime.now(UTC) < self.validity.end:
                raise click.UsageError(f"--tls-cert: {self._settings.tls_cert} has expired")
        except click.UsageError as error:
            logs.error("certificates not reloaded: the old ones stay", reason=error.message)
            return
        self.tls, self.validity = tls, validity
        use(tls)
        logs.info("certificates reloaded", expires=validity.end.isoformat())

    def warn_if_invalid(self) -> None:
        start, end = self.validity
        now = datetime.now(UTC)
        problem = "has expired" if now > end else "is not valid yet" if now < start else None
        if problem and self._warned_of != (problem, self.validity):
            self._warned_of = problem, self.validity
            logs.warning(
                f"the certificate {problem}: clients will refuse it",
                file=self._settings.tls_cert,
                valid_from=start.isoformat(),
                expires=end.isoformat(),
            )


async def load_certificates(settings: Settings) -> Certificates | None:
    """`click.UsageError` if the settings ask for TLS and it cannot be served."""
    if not (settings.tls_cert or settings.tls_key or settings.tls_client_ca):
        return None
    certificates = Certificates(settings, *await _load(settings))
    certificates.warn_if_invalid()
    return certificates


async def _load(settings: Settings) -> tuple[Tls, Validity]:
    tls = _read(settings)
    _check_files(settings)
    try:
        validity = validity_of(tls.cert)
    except ValueError:
        raise click.UsageError(f"--tls-cert: {settings.tls_cert} is not a PEM chain") from None
    if reason := await _fault_in_handshake(settings, tls):
        raise click.UsageError(
            f"--tls-key: the {settings.transport} transport cannot serve {settings.tls_key}: "
            f"{reason}. Use an ECDSA key on P-256 or P-384, or an RSA key of 2048 to 4096 bits"
        )
    return tls, validity


def _read(settings: Settings) -> Tls:
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert and key):
        raise click.UsageError("TLS needs both --tls-cert and --tls-key")
    try:
        return Tls(_pem(cert), _pem(key), _pem(client_ca) if client_ca else None)
    except OSError as error:
        raise click.UsageError(f"cannot read {error.filename}: {error.strerror}") from None


def _pem(path: Path) -> bytes:
    # Windows' editors add the mark. OpenSSL skips it, and neither transport's library does.
    return path.read_bytes().removeprefix(codecs.BOM_UTF8)


def _check_files(settings: Settings) -> None:
    """Name the file at fault, which a failed handshake would not."""
    cert, key = settings.tls_cert, settings.tls_key
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    for flag, path in (("--tls-cert", cert), ("--tls-client-ca", settings.tls_client_ca)):
        try:
            if path:
                context.load_verify_locations(path)
        except OSError:
            raise click.UsageError(f"{flag}: {path} holds no PEM certificate") from None
    try:
        # Without a password, OpenSSL would prompt for one.
        context.load_cert_chain(str(cert), key, password="")
    except OSError as error:
        is_weak = "TOO_SMALL" in str(error)
        problem = (
            "is too short a key for" if is_weak else "is not the unencrypted PEM private key of"
        )
        raise click.UsageError(f"--tls-key: {key} {problem} {cert}") from None


async def _fault_in_handshake(settings: Settings, tls: Tls) -> str | None:
    try:
        with create_counters_file() as unread:
            process = await start_process("handshake", Assignment(settings, tls, unread.fileno()))
    except OSError as error:
        return f"no handshake could be tried: {error.strerror}"
    try:
        reason, _ = await asyncio.wait_for(process.communicate(), _PROOF_SECONDS)
    except TimeoutError:
        return "the handshake hangs"
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    return (reason.decode().strip() or "the handshake crashes") if process.returncode else None
