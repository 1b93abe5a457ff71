"""Results drawn as SVG."""

import itertools
import re
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from doublewide import AuctionResult, Page
from doublewide._drawing import draw_svg
from tests.drawing.results import AWKWARD_IDS, naming, random_result, shown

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


def test_stacked_results_keep_every_price_and_never_overlap():
    for seed in range(0, 90, 3):
        results = [random_result(seed + offset) for offset in range(3)]
        svg = draw_svg(results)
        texts, boxes = zip(*tiles(svg), strict=True)
        prices = [Decimal(words[2]) * 10**6 for words in texts if words[2:]]
        assert prices == [ad.price_micros for result in results for ad in result.placements]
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
    root = ElementTree.fromstring(EVERY_KIND.to_svg())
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
