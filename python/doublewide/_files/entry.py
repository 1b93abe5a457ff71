"""An auction as a file gave it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from doublewide._files.errors import FileError
from doublewide._files.json_values import FieldPath
from doublewide.v1 import auction_pb2


@dataclass(frozen=True)
class Entry:
    """An auction in a file.

    Attributes:
        auction: As much as could be read.
        line_of: Finds the line of a field, or of the auction for an empty path.
        faults: Why the auction cannot be run, if it cannot.
        code: The `ErrorCode` of those faults.
        skipped: Why each unreadable ad was left for the engine to skip, by its index.
    """

    auction: auction_pb2.Auction = field(default_factory=auction_pb2.Auction)
    line_of: Callable[[FieldPath], int | None] = lambda path: None
    faults: Sequence[FileError] = ()
    code: auction_pb2.ErrorCode = auction_pb2.ERROR_CODE_INVALID_ARGUMENT
    skipped: dict[int, FileError] = field(default_factory=dict)
