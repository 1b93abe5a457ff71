"""Logs of auctions, from files or from a frame."""

import os
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from doublewide._files.reading import Paths, Reading
from doublewide.replay._reading import columns
from doublewide.replay._reading.sources import Source, open_source


class Frame(NamedTuple):
    table: pa.Table
    id_types: dict[str, pa.DataType]
    notes: list[str]


def open_log(paths: Paths, reading: Reading) -> Source:
    [path] = [paths] if isinstance(paths, str | os.PathLike) else paths
    source = open_source(path, columns.LOG_COLUMNS, reading.get("encoding"))
    source.name, source.inputs = Path(path).name, [path]
    return source


def read_frame(ads: object, reading: Reading) -> Frame:
    table = columns.as_table(ads)
    matches = columns.match_columns(table.schema, columns.LOG_COLUMNS)
    return Frame(
        columns.conform(table, matches),
        columns.id_types(table.schema, matches),
        columns.ignored_notes(table.schema, matches),
    )
