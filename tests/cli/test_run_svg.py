"""`doublewide run --svg`."""

import json
import subprocess
from xml.etree import ElementTree

import pytest

from tests.cli.command import PAGE, RUN, line, results, run, save


def test_auctions_stack_in_one_document(tmp_path):
    picture = save(tmp_path / "out.svg", "an earlier picture")
    text = line(id="<b>") + line(id="bad", reserve_micros=-1) + line(id="last")
    done = run("-", "--json", "--svg", picture, stdin=text)
    assert (done.returncode, len(results(done))) == (1, 3)
    words = [element.text for element in ElementTree.parse(picture).iterfind(".//{*}text")]
    titles = [word for word in words if word.startswith("Auction")]
    assert titles == ["Auction <b>", "Auction bad", "Auction last"]
    assert words.count("1.36") == 2
    assert any(word.startswith("Refused: reserve_micros") for word in words)


@pytest.mark.parametrize(
    "arguments",
    [
        ["--svg", "auction.json"],
        ["auction.json", "--svg", "./auction.json"],
        ["auction.json", "--svg", "link.svg"],
        ["auction.json", "--page", "page.svg", "--svg", "page.svg"],
        ["--svg", "auction.json", "page.svg"],
        ["auction.json", "--svg", "missing/out.svg"],
        ["auction.json", "--svg", "-"],
    ],
)
def test_no_input_is_overwritten(tmp_path, arguments):
    (tmp_path / "link.svg").symlink_to(save(tmp_path / "auction.json", line()))
    save(tmp_path / "page.svg", json.dumps(PAGE))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run(*arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert "--svg" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_file_on_standard_input_is_not_overwritten(tmp_path):
    path = save(tmp_path / "auction.svg", line())
    with path.open() as stdin:
        done = subprocess.run([*RUN, "-", "--svg", path], stdin=stdin, capture_output=True)
    assert b"is an input" in done.stderr
    assert path.read_bytes() == line().encode()


def test_an_earlier_picture_outlives_a_run_with_nothing_to_show(tmp_path):
    picture = save(tmp_path / "out.svg", "an earlier picture")
    assert run("-", "--svg", picture, stdin="oops").returncode == 1
    assert picture.read_text() == "an earlier picture"
