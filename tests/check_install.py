"""Installs the wheel, the sdist and the git URL, and uses each outside the checkout.

It builds the engine three times, so it is `make test-install` and not part of `make test`.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROGRAM = """
import importlib.resources, doublewide as dw, doublewide.v1.auction_pb2_grpc
page = dw.Page.from_picture(".", single_multipliers=[1])
ads = [dw.Ad("a", dw.micros("5"), 0.03), dw.Ad("b", dw.micros("2.13"), 0.03)]
assert dw.run_auction(page, ads).placements[0].price_micros == 2_130_000
template = "replay/_reporting/templates/report.html"
for name in "py.typed", "_native.pyi", "v1/auction_pb2.pyi", template:
    assert (importlib.resources.files(dw) / name).is_file(), name
"""


def check(requirement, folder):
    venv.create(folder, with_pip=True)
    python, command = folder / "bin/python", folder / "bin/doublewide"
    subprocess.run([python, "-m", "pip", "install", "--quiet", requirement], cwd=folder, check=True)
    subprocess.run([python, "-c", PROGRAM], cwd=folder, check=True)
    run = [command, "run", ROOT / "examples/auction.json"]
    assert "espresso-maker" in subprocess.check_output(run, cwd=folder, encoding="utf-8")
    table = [command, "run", ROOT / "examples/ads.csv", "--page", ROOT / "examples/page.json"]
    assert "espresso-maker" in subprocess.check_output(table, cwd=folder, encoding="utf-8")
    print(f"{requirement} installs and runs an auction", flush=True)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        dist = Path(scratch, "dist")
        # The three builds share their compiled dependencies.
        os.environ["CARGO_TARGET_DIR"] = str(ROOT / "target/install")
        for step in "build", "sdist":
            maturin = [sys.executable, "-m", "maturin", step, "--out", dist]
            subprocess.run(maturin, cwd=ROOT, check=True)
        [wheel], [sdist] = dist.glob("*-abi3-*.whl"), dist.glob("*.tar.gz")
        for number, requirement in enumerate([wheel, sdist, f"git+{ROOT.as_uri()}"]):
            check(requirement, Path(scratch, f"venv-{number}"))


if __name__ == "__main__":
    main()
