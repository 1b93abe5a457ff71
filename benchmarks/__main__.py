"""Runs the benchmarks, one part after another. Nothing else should be running."""

import json
import os
import platform
import re
import subprocess
import time
import traceback
from importlib import metadata
from pathlib import Path

import click

from benchmarks import markdown, parts

ROOT = Path(__file__).parents[1]
OUTPUT = ROOT / "build/benchmarks"
DOCS = ROOT / "docs"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(parts.names()))
@click.option("--update-docs", is_flag=True, help="Put the tables and pictures in docs/.")
@click.option("--saved", is_flag=True, help="Measure nothing: use each part's last figures.")
@click.option("--quick", is_flag=True, help="Use tiny sizes, only to show that the parts run.")
def main(names: tuple[str, ...], update_docs: bool, saved: bool, quick: bool) -> None:
    """Measure the named parts, or all of them. The figures are saved in build/benchmarks."""
    if quick and update_docs:
        raise click.UsageError("the figures of --quick mean nothing, so the docs cannot take them")
    folder = OUTPUT / "quick" if quick else OUTPUT
    folder.mkdir(parents=True, exist_ok=True)
    failed = []
    for name in names or parts.names():
        click.echo(f"## {name}\n")
        file = folder / f"{name}.json"
        try:
            if not saved:
                start = time.monotonic()
                file.write_text(json.dumps(parts.measure_apart(name, quick), indent=2))
                click.echo(f"Measured in {time.monotonic() - start:.0f} s.\n")
            _report(name, file, update_docs)
        except Exception:
            traceback.print_exc()
            failed.append(name)
    if failed:
        raise click.ClickException(f"these parts failed: {', '.join(failed)}")


def _report(name: str, file: Path, update_docs: bool) -> None:
    part, figures = parts.load(name), json.loads(file.read_text())
    tables = part.tables(figures)
    click.echo("\n\n".join([*tables.values(), ""]))
    if hasattr(part, "draw"):
        part.draw(figures, DOCS / "images" if update_docs else file.parent)
    if update_docs:
        _fill_docs(tables | {"hardware": _hardware()})


def _fill_docs(tables: dict[str, str]) -> None:
    homeless = set(tables)
    for page in DOCS.glob("*.md"):
        text = page.read_text("utf-8")
        homeless -= markdown.places(text)
        page.write_text(markdown.filled(text, tables), "utf-8")
    if homeless:
        raise LookupError(f"no page of the docs has a marker for {', '.join(sorted(homeless))}")


def _hardware() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    rust = subprocess.check_output(["rustc", "--version"], text=True).split()[1]
    libraries = (f"{name} {metadata.version(name)}" for name in ("grpcio", "protobuf", "numpy"))
    return (
        f"{cpu[1] if cpu else platform.machine()}, {os.cpu_count()} cores, {platform.system()}. "
        f"Rust {rust}, Python {platform.python_version()}, {', '.join(libraries)}."
    )


if __name__ == "__main__":
    main()
