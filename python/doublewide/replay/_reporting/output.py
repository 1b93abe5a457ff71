"""Writing results so that a file is either whole or untouched."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from doublewide._files import FileError
from doublewide._files.source import StrPath
from doublewide._page import Page
from doublewide.replay._reading.numbers import is_text, plain
from doublewide.replay._reading.sources import naming_errors

_ROW_GROUP_ROWS = 2**17


def check_targets(targets: Iterable[StrPath | None], inputs: Iterable[StrPath]) -> None:
    """Refuse to write over an input, into a folder of inputs, or twice to one file."""
    sources = [Path(path) for path in inputs if Path(path).exists()]
    seen = set()
    for target in (Path(target) for target in targets if target is not None):
        real = target.resolve()
        for source in sources:
            if real.exists() and real.samefile(source):
                raise FileError(str(target), None, "is an input: write to another file")
            if real.is_relative_to(source.resolve()):
                raise FileError(str(target), None, f"is inside {source}: write outside the input")
        if real in seen:
            raise FileError(str(target), None, "is given for two outputs")
        seen.add(real)


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` if the block ends normally."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise FileError(os.fspath(path), None, "is not a regular file")
    draft = target.with_name(f".doublewide-{secrets.token_hex(6)}.tmp")
    try:
        # Now, so that a wrong path fails before the work and not after it.
        with naming_errors(path):
            draft.touch(exist_ok=False)
            if target.exists():
                draft.chmod(target.stat().st_mode)
        yield draft
        with naming_errors(path):
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()


def page_json(page: Page) -> str:
    """Write a page file, one field to a line."""
    fields = {
        "columns": page.columns,
        "available_squares": page.available_squares,
        "intervals": [{"first": first, "last": last} for first, last in page.intervals],
        "single_multipliers": page.single_multipliers,
        "double_multipliers": page.double_multipliers,
        "double_model": page.double_model and f"DOUBLE_MODEL_{page.double_model.upper()}",
    }
    lines = (f'  "{name}": {json.dumps(value)}' for name, value in fields.items() if value)
    return "{\n" + ",\n".join(lines) + "\n}\n"


class TableFile:
    """A table written piece by piece: as CSV if its name ends in `.csv`, and else as Parquet."""

    def __init__(self, path: StrPath, commit: ExitStack) -> None:
        """The file appears when `commit` closes without an error."""
        self._path = path
        self._is_csv = Path(path).suffix.lower() == ".csv"
        self._draft = commit.enter_context(replacing(path))
        self._open = commit.enter_context(ExitStack())
        self._writer: csv.CSVWriter | pq.ParquetWriter | None = None
        self._held: list[pa.Table] = []

    def add(self, table: pa.Table) -> None:
        if len(table) or not (self._held or self._writer):
            self._held.append(_for_spreadsheets(table) if self._is_csv else table)
        if sum(map(len, self._held)) >= _ROW_GROUP_ROWS:
            self._flush()

    def finish(self) -> None:
        self._flush()
        with naming_errors(self._path):
            self._open.close()

    def _flush(self) -> None:
        if not self._held:
            return
        table, self._held = pa.concat_tables(self._held), []
        with naming_errors(self._path):
            if self._writer is None:
                kind = csv.CSVWriter if self._is_csv else pq.ParquetWriter
                file = self._open.enter_context(self._draft.open("wb"))
                self._writer = self._open.enter_context(kind(file, table.schema))
            self._writer.write_table(table)


def _for_spreadsheets(table: pa.Table) -> pa.Table:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    columns = [
        pc.replace_substring_regex(values, r"^(\s*[=+\-@]|[\t\r])", r"'\1")
        if is_text(values.type)
        else values
        for values in map(plain, table.columns)
    ]
    return pa.table(columns, names=table.column_names)
