"""The parts of the benchmark. A part is any module of this folder that defines:

- `measure(quick: bool = False) -> Figures`. With `quick` it takes tiny sizes, to show that it runs.
- `tables(figures) -> dict[str, str]`: Markdown, by the name of its marker in a page of the docs.
- Optionally `draw(figures, folder)`, which writes pictures for the docs.
"""

import importlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import ModuleType

from benchmarks.timing import Figures


def names() -> list[str]:
    """Found without importing them, so that a library that one part lacks stops only that part."""
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in modules if "\ndef tables(" in path.read_text("utf-8")]


def load(name: str) -> ModuleType:
    return importlib.import_module(f"benchmarks.{name}")


def measure_apart(name: str, quick: bool) -> Figures:
    """In a process of its own, so that no part inherits another's heap, threads or crash."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(_measure, name, quick).result()


def _measure(name: str, quick: bool) -> Figures:
    part = load(name)
    return part.measure(quick=True) if quick else part.measure()
