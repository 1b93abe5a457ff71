"""The cells of an xlsx sheet whose formulas failed, which calamine gives as empty ones."""

import functools
import re
import zipfile
from xml.etree import ElementTree

_ERROR = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"[^>]*(?<!/)>(?:(?!</c>).)*?<v>([^<]*)<')
_CHUNK_BYTES = 2**22
_MAX_CELL_BYTES = 2**16


def formula_errors(archive: zipfile.ZipFile, sheet: str) -> dict[int, dict[int, str]]:
    """Give each error, such as `#REF!`, by its row from 1 and then its column from 0."""
    errors: dict[int, dict[int, str]] = {}
    if (path := _path_of(archive, sheet)) not in archive.namelist():
        return errors
    with archive.open(path) as stream:
        text = b""
        while chunk := stream.read(_CHUNK_BYTES):
            text = text[-_MAX_CELL_BYTES:] + chunk
            for letters, row, error in _ERROR.findall(text) if b't="e"' in text else ():
                column = functools.reduce(lambda sum, it: sum * 26 + it - ord("A") + 1, letters, 0)
                errors.setdefault(int(row), {})[column - 1] = error.decode(errors="replace")
    return errors


def _path_of(archive: zipfile.ZipFile, sheet: str) -> str:
    """Empty for another kind of workbook."""
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return ""
    entries = (it for it in book.iterfind(".//{*}sheet") if it.get("name") == sheet)
    ids = [value for it in entries for key, value in it.items() if key.endswith("}id")]
    target = next((link.get("Target", "") for link in links if link.get("Id") in ids), "")
    return target[1:] if target.startswith("/") else f"xl/{target}"
