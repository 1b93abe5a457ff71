"""Runs the benchmarks, one after another. Nothing else should be running."""

import json
import re
import shutil
from pathlib import Path

import click

from benchmarks import chart, comparison, engine, replay, search, service, tables
from benchmarks.timing import Figures

ROOT = Path(__file__).parents[1]
OUTPUT = ROOT / "build/benchmarks"
PARTS = {
    part.__name__.split(".")[1]: part for part in (engine, search, comparison, service, replay)
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--update-docs", is_flag=True, help="Put the tables and the chart in docs/.")
def main(parts: tuple[str, ...], update_docs: bool) -> None:
    """Measure the given parts, or all of them."""
    if parts and update_docs:
        raise click.UsageError("the docs take their figures from one whole run")
    figures: Figures = {}
    for name in parts or PARTS:
        if name == "service" and not shutil.which("go"):
            raise click.ClickException("the service benchmark needs Go: name the other parts")
        measured = PARTS[name].measure()
        for label, figure in measured.items():
            click.echo(f"{label:<48}{figure:>16,.2f}")
        figures |= measured
    if parts:
        return

    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / "figures.json").write_text(json.dumps(figures, indent=2))
    chart.draw(figures, OUTPUT / "benchmarks.svg")
    rendered = tables.render(figures)
    click.echo("\n\n".join(["", *rendered.values(), f"The chart is in {OUTPUT}."]))
    if update_docs:
        shutil.copy(OUTPUT / "benchmarks.svg", ROOT / "docs/images")
        page = ROOT / "docs/benchmarks.md"
        marked = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.S)
        text = marked.sub(lambda m: f"{m[1]}{rendered[m[2]]}\n{m[3]}", page.read_text("utf-8"))
        page.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
