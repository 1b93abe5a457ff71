"""Excel and OpenDocument workbooks, through calamine. A sheet is held in memory whole."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from doublewide._files.containers.block import Block, Request
from doublewide._files.containers.grid import Grid, Header, choose_header
from doublewide._files.errors import FileError, located, naming_errors
from doublewide._files.findings import Topic
from doublewide._text import quoted

# Room for a full sheet of a million rows and twenty columns.
MAX_UNPACKED_BYTES = 2**30

_Rows = Iterator[tuple[int, list[Any]]]


def read_blocks(stream: IO[bytes], request: Request) -> Iterator[Block]:
    with naming_errors(request.file, CalamineError), _open(stream, request.file) as book:
        header, rows = _choose_sheet(book, request)
        grid = Grid(header, "row", request)
        for number, cells in rows:
            if not (headings := grid.as_header(cells)):
                yield from grid.add(number, cells)
            elif headings != grid.header.headings:
                yield grid.flush()
                grid = Grid(Header(number, headings), "row", request, is_further=True)
        yield grid.flush()


def _open(stream: IO[bytes], file: str) -> CalamineWorkbook:
    content = io.BytesIO(stream.read(MAX_UNPACKED_BYTES))
    try:
        if zipfile.is_zipfile(content):
            with zipfile.ZipFile(content) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                    cause = f"unpacked, it is past the limit of {MAX_UNPACKED_BYTES:,} bytes"
                    raise FileError(file, None, f"{cause}: save the sheet as CSV")
        content.seek(0)
        return CalamineWorkbook.from_filelike(content)
    except (CalamineError, zipfile.BadZipFile) as error:
        cause = f"is no workbook that can be read ({error}): unpack it, or save the sheet as CSV"
        raise FileError(file, None, cause) from None


def _choose_sheet(book: CalamineWorkbook, request: Request) -> tuple[Header, _Rows]:
    """Take the sheet that was named, or else the first visible one that has the columns."""
    listed = ", ".join(map(quoted, book.sheet_names))
    if (given := request.reading.get("sheet")) is not None:
        names = [name for name in book.sheet_names if name.casefold() == given.casefold()]
        if not names:
            raise FileError(
                request.file, None, f"no sheet is named {quoted(given)}: it has {listed}"
            )
        return _find_header(book, names[0], request)

    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
    ] or book.sheet_names
    best = None
    for name in names:
        header, rows = _find_header(book, name, request)
        score = request.wanted.score(header.headings)
        if best is None or score > best[0]:
            best = score, name, header, rows
        if score[0]:
            break
    if best is None:
        raise FileError(request.file, None, "the workbook has no sheet")
    _, name, header, rows = best
    if names[1:]:
        text = f"only the sheet {quoted(name)} was read, of {listed}; --sheet chooses another"
        request.findings.note(Topic.FILES, request.file, located(text, request.file))
    return header, rows


def _find_header(book: CalamineWorkbook, name: str, request: Request) -> tuple[Header, _Rows]:
    sheet = book.get_sheet_by_name(name)
    # calamine cannot iterate over an empty sheet.
    rows: _Rows = enumerate(sheet.iter_rows() if sheet.start else (), start=1)
    candidates = (
        [Header(number, tuple(str(cell).strip() for cell in cells))] for number, cells in rows
    )
    return choose_header(candidates, request), rows
