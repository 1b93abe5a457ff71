"""The format needs nothing but `record.proto` and stock libraries."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.clients.toolchains import CLIENTS, require
from tests.record.recording import batch, bulky, recording

GO_MODULE = f"""
module reader

require (
    doublewide/clients/go v0.0.0
    github.com/klauspost/compress v1.20.5
)

replace doublewide/clients/go => "{CLIENTS / "go"}"
"""


@pytest.mark.slow
def test_go_reads_the_prices_that_were_served(tmp_path):
    go, charges = require("go"), []
    with recording(tmp_path / "records", max_bytes=2**23) as server:
        for request_id in ("r-1", "r-2"):
            auctions = [bulky(f"{request_id}/{number}") for number in range(300)]
            charges += [
                f"{request_id} {result.auction_id} {ad.ad_id} {ad.price_micros}"
                for result in server.serve(batch(auctions), headers=[("x-request-id", request_id)])
                for ad in result.placements
            ]
    files = sorted((tmp_path / "records").iterdir())
    assert len(files) > 1

    shutil.copy(Path(__file__).with_name("reader") / "main.go", tmp_path)
    (tmp_path / "go.mod").write_text(GO_MODULE)
    subprocess.run([go, "build", "-mod=mod", "-o", "reader"], cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "reader", *files], text=True)
    assert printed.splitlines() == charges
