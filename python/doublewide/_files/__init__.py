"""Reading files as people save them. Nothing is guessed in silence."""

from doublewide._files import cells
from doublewide._files.ad_columns import AD_COLUMNS
from doublewide._files.errors import FileError
from doublewide._files.header import Column
from doublewide._files.pages import read_page
from doublewide._files.table import Row, Table, open_table

__all__ = ["AD_COLUMNS", "Column", "FileError", "Row", "Table", "cells", "open_table", "read_page"]
