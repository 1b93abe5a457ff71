"""Progress on standard error."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
from tqdm import tqdm

_SECONDS_BETWEEN_LOGGED_UPDATES = 5


@dataclass(frozen=True)
class Progress:
    is_shown: bool

    def track(
        self, stage: str, tables: Iterable[pa.Table], rows: int | None = None
    ) -> Iterator[pa.Table]:
        """Pass the tables on, counting each once the consumer has dealt with it."""
        is_live = self.is_shown and sys.stderr.isatty()
        pause = 0 if is_live else _SECONDS_BETWEEN_LOGGED_UPDATES
        with tqdm(
            desc=stage,
            total=rows,
            unit=" rows",
            unit_scale=True,
            disable=not self.is_shown,
            leave=not is_live,
            delay=pause,
            mininterval=pause or 0.1,
        ) as bar:
            for table in tables:
                yield table
                bar.update(len(table))
