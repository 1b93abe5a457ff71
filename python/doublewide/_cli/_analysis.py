"""What the subcommands of the `replay` extra share."""

import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import click

from doublewide._text import printable

_ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def ending_cleanly() -> Iterator[None]:
    """Turn a user's mistake into a message, and a signal into an exit that removes drafts."""
    received: list[int] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        # A second signal must not cut the cleaning up short.
        if not received:
            received.append(number)
            raise KeyboardInterrupt

    # A signal that was ignored, as under nohup, stays ignored.
    handled = [number for number in _ENDING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, interrupt) for number in handled}
    # Dask logs a traceback for each failure that it then raises.
    logging.disable(logging.CRITICAL)
    try:
        yield
    except BaseException as error:
        # Libraries turn the interruption into errors of their own.
        if received:
            click.echo("Interrupted.", err=True)
            raise SystemExit(128 + received[0]) from None
        if isinstance(error, ValueError | OSError | ImportError):
            raise click.ClickException(printable(str(error))) from None
        raise
    finally:
        logging.disable(logging.NOTSET)
        for number, handler in previous.items():
            signal.signal(number, handler)
