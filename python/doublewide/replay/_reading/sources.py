"""Files of rows, in Parquet or CSV, read as a stream of conformed tables of one schema.

Each table has `FAULT`, and `ROW`: a number that rises through the files, and that `locate` turns
back into a place for the user.
"""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from doublewide._files import Column, FileError, open_table
from doublewide._files.source import STANDARD_INPUT, StrPath
from doublewide.replay._reading.columns import (
    FAULT,
    Match,
    conform,
    conformed_type,
    id_storage,
    id_types,
    ignored_notes,
    match_columns,
)
from doublewide.replay._reading.numbers import Values, plain

ROW = "row"
BATCH_ROWS = 2**17
_CSV_BATCH_ROWS = 2**14
_PARQUET_SUFFIXES = {".parquet", ".parq", ".pq"}
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class Source(Protocol):
    """What the two formats share. A CSV file's `notes` are complete once it has been read."""

    notes: list[str]
    id_types: dict[str, pa.DataType]

    def tables(self) -> Iterator[pa.Table]:
        """Give at least one table."""

    def locate(self, rows: Values) -> tuple[pa.Array, pa.Array]:
        """Give each row's file, and its place there: a line from 1, or a Parquet row from 0."""


def open_source(path: StrPath, columns: Sequence[Column], encoding: str | None) -> Source:
    if is_parquet(Path(path)) or Path(path).is_dir():
        return ParquetSource(Path(path), columns)
    return CsvSource(path, columns, encoding)


def is_parquet(path: Path) -> bool:
    if path.suffix.lower() in _PARQUET_SUFFIXES:
        return True
    if not path.is_file():
        return False
    with naming_errors(path), path.open("rb") as file:
        return file.read(4) == b"PAR1"


def place(file: str, row: int) -> str:
    """Word what `locate` gives."""
    return f"{file}, {'row' if is_parquet(Path(file)) else 'line'} {row}"


def read_batches(path: Path, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """Read a Parquet file without holding a whole row group, which can be of any size."""
    with naming_errors(path), pq.ParquetFile(path, pre_buffer=False, buffer_size=2**20) as file:
        for batch in file.iter_batches(BATCH_ROWS, columns=columns):
            yield pa.Table.from_batches([batch])


@contextmanager
def naming_errors(path: StrPath) -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error).strip()
        raise FileError(os.fspath(path), None, cause) from None


class CsvSource:
    """A CSV file, under the rules of `doublewide run`. It can be read once: it may be a pipe."""

    def __init__(self, path: StrPath, columns: Sequence[Column], encoding: str | None) -> None:
        self.notes: list[str] = []
        self.id_types: dict[str, pa.DataType] = {}
        self._path, self._columns, self._encoding = path, columns, encoding

    def tables(self) -> Iterator[pa.Table]:
        with open_table(self._path, self._columns, encoding=self._encoding) as table:
            self.notes = table.notes
            rows = iter(table)
            while True:
                batch = list(itertools.islice(rows, _CSV_BATCH_ROWS))
                arrays = {
                    column.name: pa.array([row.values[at] for row in batch], conformed_type(column))
                    for at, column in enumerate(self._columns)
                    if column.name in table.present
                }
                faults = [row.error and f"{row.error.field}: {row.error.cause}" for row in batch]
                arrays[FAULT] = pa.array(faults, pa.large_string())
                arrays[ROW] = pa.array([row.line for row in batch], pa.int64())
                yield pa.table(arrays)
                if len(batch) < _CSV_BATCH_ROWS:
                    return

    def locate(self, rows: Values) -> tuple[pa.Array, pa.Array]:
        name = "standard input" if self._path == STANDARD_INPUT else _name(self._path)
        return pa.repeat(name, len(rows)), rows.combine_chunks()


class _File(NamedTuple):
    path: Path
    rows: int
    schema: pa.Schema
    matches: list[Match]
    # Columns that the file's folders give, as in `page_id=phone/`.
    constants: dict[str, str | None]


class ParquetSource:
    """A Parquet file, or those under a folder. Files may differ in their columns and types."""

    def __init__(self, path: Path, columns: Sequence[Column]) -> None:
        self.notes: list[str] = []
        self._files = [_inspect(file, path, columns) for file in self._list(path)]
        self._starts = np.cumsum([0, *(file.rows for file in self._files)])
        self.rows = int(self._starts[-1])
        ignored = (ignored_notes(file.schema, file.matches) for file in self._files)
        self.notes += [f"{path}: {note}" for note in dict.fromkeys(itertools.chain(*ignored))]
        self.id_types = _common_id_types(self._files)

        present = {match.column.name for file in self._files for match in file.matches}
        types = {column.name: conformed_type(column) for column in columns}
        types |= {name: id_storage(kind) for name, kind in self.id_types.items()}
        self._types = {name: kind for name, kind in types.items() if name in present}

    def tables(self, only: str | None = None) -> Iterator[pa.Table]:
        """Read every wanted column, or `only` one."""
        types = {only: self._types[only]} if only else self._types
        schema = pa.schema(types | {FAULT: pa.large_string(), ROW: pa.int64()})
        if not self.rows:
            yield schema.empty_table()
        first = 0
        for file in self._files:
            matches = [match for match in file.matches if match.column.name in types]
            stored = [match.heading for match in matches if match.heading not in file.constants]
            for table in read_batches(file.path, stored):
                rows = len(table)
                given = {name: table[name] for name in stored} | {
                    name: pa.repeat(pa.scalar(value, pa.string()), rows)
                    for name, value in file.constants.items()
                }
                with naming_errors(file.path):
                    conformed = conform(pa.table(given), matches)
                    conformed = conformed.append_column(ROW, [np.arange(first, first + rows)])
                    uniform = _fit_to(schema, conformed)
                first += rows
                yield uniform

    def locate(self, rows: Values) -> tuple[pa.Array, pa.Array]:
        numbers = rows.to_numpy()
        files = np.searchsorted(self._starts, numbers, side="right") - 1
        names = pa.array([_name(file.path) for file in self._files])
        return names.take(files), pa.array(numbers - self._starts[files])

    def _list(self, path: Path) -> list[Path]:
        if not path.is_dir():
            return [path]
        files: list[Path] = []
        others: list[Path] = []
        for folder, folders, names in os.walk(path, onerror=_refuse_folder, followlinks=True):
            folders[:] = filter(_is_data, folders)
            for file in (Path(folder, name) for name in names if _is_data(name)):
                (files if is_parquet(file) else others).append(file)
        if not files:
            raise FileError(str(path), None, "the folder holds no Parquet file")
        if others:
            more = f" and {len(others) - 1:,} more" if others[1:] else ""
            self.notes.append(f"ignored, as not Parquet: {min(others)}{more}")
        return sorted(files, key=_natural_order)


def _is_data(name: str) -> bool:
    """Writers keep their own bookkeeping under names such as `_SUCCESS` and `.part-0.crc`."""
    return not name.startswith((".", "_"))


def _refuse_folder(error: OSError) -> None:
    raise FileError(error.filename, None, error.strerror or str(error))


def _natural_order(path: Path) -> tuple[list[str | int], Path]:
    """Put `part-2` before `part-10`."""
    pieces = re.split("([0-9]+)", path.as_posix())
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)], path


def _name(path: StrPath) -> str:
    """A file's name need not be UTF-8, but Arrow's text must."""
    return os.fsencode(path).decode(errors="replace")


def _inspect(path: Path, root: Path, columns: Sequence[Column]) -> _File:
    with naming_errors(path), pq.ParquetFile(path) as file:
        schema = file.schema_arrow
        constants: dict[str, str | None] = {}
        for folder in path.relative_to(root).parts[:-1]:
            name, is_partition, value = folder.partition("=")
            if is_partition and name not in schema.names:
                constants[name] = None if value == _HIVE_NULL else unquote(value)
                schema = schema.append(pa.field(name, pa.string()))
        rows = file.metadata.num_rows
        return _File(path, rows, schema, match_columns(schema, columns), constants)


def _common_id_types(files: Sequence[_File]) -> dict[str, pa.DataType]:
    """Keep an id's type where the files agree on it, and else take one that holds them all."""
    common: dict[str, pa.DataType] = {}
    for file in files:
        for name, kind in id_types(file.schema, file.matches).items():
            if not pa.types.is_null(kind) and common.setdefault(name, kind) != kind:
                is_alike = id_storage(kind) == id_storage(common[name])
                common[name] = id_storage(kind) if is_alike else pa.large_string()
    return common


def _fit_to(schema: pa.Schema, table: pa.Table) -> pa.Table:
    columns = []
    for field in schema:
        if field.name not in table.column_names:
            columns.append(pa.nulls(len(table), field.type))
            continue
        values = plain(table[field.name]).cast(field.type)
        if field.name == "auction_id" and field.type == pa.large_string():
            values = pc.if_else(pc.equal(values, ""), None, values)
        columns.append(values)
    return pa.table(columns, schema=schema)
