"""Auctions from JSON, JSON Lines or a spreadsheet of ads, as protobuf messages."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from doublewide._files.ads import read_ads
from doublewide._files.documents import Document, read_documents
from doublewide._files.entry import Entry
from doublewide._files.errors import FileError
from doublewide._files.json_values import Object
from doublewide._files.proto_json import FieldError, fill
from doublewide._files.source import Source, is_decoded
from doublewide.v1 import auction_pb2

_IS_TABLE = {".csv": True, ".tsv": True, ".json": False, ".jsonl": False, ".ndjson": False}


def read_auctions(source: Source, *, has_page: bool, skip_invalid_ads: bool) -> Iterator[Entry]:
    """Give a file's auctions as they are read. Whatever is unreadable is an entry with faults.

    Args:
        source: The file.
        has_page: Whether the caller has a page to add, without which a spreadsheet is no auction.
        skip_invalid_ads: Whether a spreadsheet's unreadable rows are skipped, or are faults.
    """
    try:
        is_table, lines = _tell_format(source, has_page)
        if not is_table:
            yield from _json_auctions(source.name, lines)
        elif has_page:
            yield read_ads(source, lines, skip_invalid_ads)
        else:
            raise FileError(source.name, None, "a spreadsheet of ads needs --page PAGE.json")
    except FileError as error:
        yield Entry(faults=[error])


def _tell_format(source: Source, has_page: bool) -> tuple[bool, Iterator[str]]:
    """Tell a table from JSON by the file's name or else its first line, and give all its lines."""
    lines = iter(source)
    blanks = 0
    while (first := next(lines, "")).isspace():
        blanks += 1
    if not first:
        raise FileError(source.name, None, "the file is empty")
    is_table = _IS_TABLE.get(PurePath(source.name).suffix.lower())
    if is_table is None:
        # A title, or a damaged line of JSON? Only a table needs a page.
        is_table = first.lstrip()[0] not in "{[" and (has_page or _is_heading(first))
    return is_table, itertools.chain(itertools.repeat("\n", blanks), [first], lines)


def _is_heading(line: str) -> bool:
    return "factor" in line.lower() and ":" not in line


def _json_auctions(file: str, lines: Iterable[str]) -> Iterator[Entry]:
    for document in read_documents(file, lines):
        if isinstance(document, FileError):
            yield Entry(faults=[document])
        elif isinstance(document.value, list) and any(type(it) is Object for it in document.value):
            yield from (_json_auction(file, item) for item in document.items())
        else:
            yield _json_auction(file, document)


def _json_auction(file: str, document: Document) -> Entry:
    auction = auction_pb2.Auction()
    try:
        fill(auction, document.value)
    except FieldError as error:
        fault = FileError(file, document.line_of(error.path), error.cause, error.field)
        return Entry(auction_pb2.Auction(id=_id_of(document.value)), faults=[fault])
    return Entry(auction, document.line_of)


def _id_of(value: object) -> str:
    """Find an unreadable auction's id, so that its refusal can be matched to it."""
    found = dict(value).get("id") if isinstance(value, Object) else None
    return found if type(found) is str and is_decoded(found) else ""
