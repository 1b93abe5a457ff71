"""Results drawn as SVG."""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from doublewide import AuctionResult, Page
from doublewide._drawing import draw_svg
from tests.drawing.results import AWKWARD_IDS, every_feature, naming, random_result, shown

EVERY_KIND = AuctionResult(
    auction_id="tea",
    placements=(shown("teapot", 1, 2, 2_130_000), shown("kettle", 4)),
    empty_squares=(6,),
    page=Page(columns=3),
)


def tiles(svg):
    """Each tile's texts, and its left, top, right and bottom."""
    for group in ElementTree.fromstring(svg.encode()).iterfind(".//{*}g[@transform]"):
        x, y = map(int, re.findall(r"\d+", group.get("transform")))
        box = group.find("{*}rect")
        texts = [text.text for text in group.iterfind("{*}text")]
        yield texts, (x, y, x + int(box.get("width")), y + int(box.get("height")))


def visible(svg):
    """All that can be read without hovering."""
    return " ".join(it.text for it in ElementTree.fromstring(svg.encode()).iterfind(".//{*}text"))


def luminance(colour):
    channels = [value / 255 for value in bytes.fromhex(colour[1:])]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def test_each_square_is_drawn_in_its_place():
    texts, boxes = zip(*tiles(EVERY_KIND._repr_svg_()), strict=True)
    assert texts == (
        ["1-2 double", "teapot", "2.13", "per click"],
        ["3 taken"],
        ["4 single", "kettle", "1.50", "per click"],
        ["5 taken"],
        ["6 empty"],
    )
    double, third, fourth, fifth, sixth = boxes
    assert (double[0], double[2], third[0]) == (fourth[0], fifth[2], sixth[0])
    assert double[1] == third[1] < fourth[1] == sixth[1]


@pytest.mark.parametrize(
    "words",
    [
        "VCG prices, reserve 0.20 per click",
        "At most 4 ads on the page, 2 ads per row, 1 ad per advertiser, 3 ads per group",
        "At least 1 square between ads",
        "1-4 banner summer-sale 1.363637 per click, bid 3.00",
        "Square 6: espresso-maker Price set by the cost of its",
        "5.00 per conversion bid 30.00",
        "12 single our-app house ad Expected",
        "net value 0.28 Approximate:",
        "filters Bid 0.15 per click, would win at 0.64 Below the reserve: 0.15 per click is under",
        "kettle Bid 1.20 per click Its advertiser has reached its cap of 1 ad (acme)",
        "our-card No place is left for this house ad",
    ],
)
def test_rules_bids_and_losers_need_no_hovering(words):
    assert words in visible(every_feature().to_svg())


def test_only_an_ad_whose_tile_is_too_narrow_gets_a_note():
    ads = shown("a-very-long-name-for-a-small-tile", 1), shown("b", 2, 1, 10**13), shown("c", 3)
    notes = visible(AuctionResult(placements=ads, page=Page(columns=4)).to_svg()).split("Shown ")[1]
    assert notes == (
        "Square 1: a-very-long-name-for-a-small-tile Pays 1.50 per click "
        "Square 2: b Pays 10000000.00 per click"
    )


def test_stacked_results_keep_every_price_and_never_overlap():
    for seed in range(0, 90, 3):
        results = [random_result(seed + offset) for offset in range(3)]
        svg = draw_svg(results)
        _, boxes = zip(*tiles(svg), strict=True)
        prices = [Decimal(it) * 10**6 for it in re.findall(r"(\S+) per click", visible(svg))]
        assert set(prices) == {ad.price_micros for result in results for ad in result.placements}
        _, _, width, height = map(int, ElementTree.fromstring(svg).get("viewBox").split())
        assert all(right < width and bottom < height for _, _, right, bottom in boxes)
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] < b[0] or a[3] < b[1]


@pytest.mark.parametrize("text", AWKWARD_IDS, ids=range(len(AWKWARD_IDS)))
def test_ids_stay_text(text):
    elements = list(ElementTree.fromstring(draw_svg(naming(text)).encode()).iter())
    tags = {element.tag.partition("}")[2] for element in elements}
    assert tags == {"svg", "title", "style", "rect", "g", "text"}
    words = [element.text for element in elements if element.tag.endswith(("}text", "}title"))]
    assert all(word.isprintable() for word in words)
    if text.isprintable():
        assert any(word.startswith(f"{text}: 1.50 per click") for word in words)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_all_text_has_the_contrast_that_wcag_asks(theme):
    root = ElementTree.fromstring(every_feature().to_svg())
    dark = dict(re.findall(r"\.(dw-\w+)\{fill:(#\w+)\}", root.find("{*}style").text))

    def lightness(element):
        return luminance(dark[element.get("class")] if theme == "dark" else element.get("fill"))

    paper = root.find("{*}rect")
    assert (lightness(paper) > 0.5) == (theme == "light")
    pairs = [
        (text, next(group.iterfind("{*}rect"), paper))
        for group in root.iterfind(".//{*}g")
        for text in group.iterfind("{*}text")
    ]
    assert len(pairs) > 10
    for pair in pairs:
        darker, lighter = sorted(map(lightness, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5


# For each text: its size on the screen, and how far it passes its tile or the picture.
MEASURE = """
const texts = [...document.querySelectorAll("text")].map(text => {
    const frame = text.parentNode.querySelector("rect") ?? text.ownerSVGElement;
    const inner = text.getBoundingClientRect(), outer = frame.getBoundingClientRect();
    const size = text.getAttribute("font-size") * text.getScreenCTM().a;
    return [size, Math.max(inner.right - outer.right, inner.bottom - outer.bottom)];
});
document.body.textContent = JSON.stringify(texts);
"""


@pytest.mark.slow
def test_in_a_browser_at_a_phones_width_all_text_is_legible_and_in_its_tile(tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    svg = draw_svg([every_feature(), *naming("W" * 256), *map(random_result, range(30))])
    page = tmp_path / "page.html"
    html = f'<meta charset="utf-8"><div style="width:360px">{svg}</div><script>{MEASURE}</script>'
    page.write_text(html, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown_page = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    sizes, overhangs = zip(*json.loads(re.search(r"\[\[.*\]\]", shown_page)[0]), strict=True)
    assert len(sizes) == svg.count("<text")
    assert min(sizes) > 11.5
    assert max(overhangs) <= 0


def test_the_readmes_picture_is_what_the_documented_command_draws(tmp_path):
    root, picture = Path(__file__).parents[2], "docs/images/auction.svg"
    manual = (root / "docs/api.md").read_text("utf-8")
    documented = re.search(f"^(doublewide run .*) {picture}$", manual, re.M)
    command = [sys.executable, "-m", *documented[1].split(), tmp_path / "fresh.svg"]
    subprocess.run(command, cwd=root, check=True, capture_output=True)
    assert (tmp_path / "fresh.svg").read_bytes() == (root / picture).read_bytes(), documented[0]
