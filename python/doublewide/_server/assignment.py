"""What the supervisor and a worker say to each other."""

from typing import NamedTuple

from doublewide._server.settings import Settings
from doublewide._server.tls import Tls

# The worker's one line of standard output, once it listens.
READY = b"ready\n"


class Assignment(NamedTuple):
    """Pickled to the worker's standard input, which then stays open while the supervisor lives."""

    settings: Settings
    tls: Tls | None
    counters_descriptor: int
    slot: int
