"""Reading files as people save them. Nothing is guessed in silence.

A table passes through three steps, whichever command reads it:

    storage      finds the files that paths, folders, patterns and URLs name
    containers   yield raw columns from CSV, Parquet, workbooks, JSON Lines or a frame
    table        gives them their meaning: `header` to the headings, `field` to the cells

Only the last step knows what a bid is, so one table reads the same from every container.
"""

from doublewide._files.errors import FileError
from doublewide._files.pages import read_page

__all__ = ["FileError", "read_page"]
