"""Every setting of the server. Each field is a flag and an environment variable."""

# `_setting` makes a field, not a default to be shared.
# ruff: noqa: RUF009

import dataclasses
import math
import os
from pathlib import Path
from typing import Any

import click

from doublewide import _native
from doublewide._server.address import CAN_SHARE_PORT, Address

_COUNT = click.IntRange(1, 2**16)
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _seconds(text: str) -> float:
    if not (text.replace(".", "", 1).isdecimal() and float(text) <= 86_400):
        raise ValueError(f"{text!r} is not a number of seconds from 0 to 86400")
    return float(text)


def _usable_cores() -> int:
    """Count the cores that the affinity mask and a container's CPU quota leave to this process."""
    if not CAN_SHARE_PORT:
        return 1
    cores = len(os.sched_getaffinity(0))
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            text = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in files)
            quota, period = map(int, text.split())
        except (OSError, ValueError):  # The other version of cgroups, or no quota.
            continue
        if quota > 0:
            return min(cores, math.ceil(quota / period))
    return cores


def _setting(metavar: str, kind: object, help: str, **option: object) -> Any:
    return dataclasses.field(metadata={"metavar": metavar, "type": kind, "help": help, **option})


@dataclasses.dataclass(frozen=True)
class Settings:
    listen: Address = _setting(
        "HOST:PORT", Address.parse, "Where to serve. Port 0 picks one.", default="127.0.0.1:50051"
    )
    workers: int = _setting(
        "N",
        _COUNT if CAN_SHARE_PORT else click.IntRange(1, 1),
        "Processes that share the port.",
        default=_usable_cores,
        show_default="the usable cores",
    )
    metrics_listen: Address | None = _setting(
        "HOST:PORT", Address.parse, "Where to serve Prometheus metrics over HTTP."
    )
    tls_cert: Path | None = _setting("FILE", _FILE, "Serve TLS with this PEM certificate chain.")
    tls_key: Path | None = _setting("FILE", _FILE, "The certificate's PEM private key.")
    tls_client_ca: Path | None = _setting(
        "FILE", _FILE, "Require client certificates signed by these PEM authorities."
    )
    max_request_bytes: int = _setting(
        "N",
        click.IntRange(1, 2**29),
        "The largest request, or batch on a stream.",
        default=_native.DEFAULT_MAX_REQUEST_BYTES,
    )
    max_effort: int = _setting(
        "N",
        click.IntRange(1, 2**63 - 1),
        "The limit on search per auction, as a count of work. The default is about a second.",
        default=_native.DEFAULT_MAX_EFFORT,
    )
    max_calls: int = _setting(
        "N", _COUNT, "Large or slow unary calls that a worker runs at once.", default=32
    )
    max_streams: int = _setting("N", _COUNT, "Streams that a worker keeps open.", default=1024)
    max_backlog: int = _setting(
        "N", _COUNT, "New calls of each method that may wait for a busy worker.", default=1024
    )
    max_connection_age: float = _setting(
        "SECONDS",
        _seconds,
        "Ask clients to reconnect this often, which spreads them over new servers. 0 is never.",
        default="0",
    )
    drain_delay: float = _setting(
        "SECONDS",
        _seconds,
        "After SIGTERM, go on serving as NOT_SERVING for this long: at most half of the grace.",
        default="1",
    )
    grace: float = _setting("SECONDS", _seconds, "After SIGTERM, exit within this.", default="10")
    log_level: str = _setting(
        "LEVEL",
        click.Choice(["info", "warning", "error"], case_sensitive=False),
        "The least level to log: info, warning or error.",
        default="info",
    )


def options() -> list[click.Parameter]:
    """Declare a flag and an environment variable for each field of `Settings`."""
    return [
        click.Option(
            ["--" + field.name.replace("_", "-")],
            envvar="DOUBLEWIDE_" + field.name.upper(),
            show_envvar=True,
            **{"show_default": True, **field.metadata},
        )
        for field in dataclasses.fields(Settings)
    ]
