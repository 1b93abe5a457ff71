"""When certificates are valid. Python's `ssl` will not say, and no more of X.509 is needed."""

import base64
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----(.+?)-----END", re.DOTALL)
_VERSION_TAG, _SHORT_TIME_TAG = 0xA0, 0x17


class Validity(NamedTuple):
    start: datetime
    end: datetime


def validity_of(chain: bytes) -> Validity:
    """When all the certificates of a PEM chain are valid. `ValueError` if it is not one."""
    starts, ends = zip(*map(_dates, _CERTIFICATE.findall(chain)), strict=True)
    return Validity(max(starts), min(ends))


def _dates(encoded: bytes) -> list[datetime]:
    """Follow RFC 5280, section 4.1, down to a certificate's two dates."""
    (_, certificate), *_ = _elements(base64.b64decode(encoded))
    (_, signed), *_ = _elements(certificate)
    _serial, _algorithm, _issuer, validity, *_ = (
        content for tag, content in _elements(signed) if tag != _VERSION_TAG
    )
    dates = []
    for tag, text in _elements(validity):
        century = b"" if tag != _SHORT_TIME_TAG else b"20" if text < b"50" else b"19"
        date = datetime.strptime((century + text).decode(), "%Y%m%d%H%M%SZ")
        dates.append(date.replace(tzinfo=UTC))
    return dates


def _elements(der: bytes) -> Iterator[tuple[int, bytes]]:
    """Split DER into the tag and the content of each element."""
    while der:
        tag, length = der[:2]
        start = 2
        if length >= 0x80:  # It is the number of bytes that hold the length.
            start += length - 0x80
            length = int.from_bytes(der[2:start])
        yield tag, der[start : start + length]
        der = der[start + length :]
