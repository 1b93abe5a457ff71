"""The report says what the comparisons found, stands alone, and fits a phone."""

import dataclasses
from html.parser import HTMLParser

import pyarrow as pa
import pytest

import doublewide as dw
from doublewide._files import read_page
from doublewide.replay import run_log
from doublewide.replay._reporting.amounts import money, short
from doublewide.replay._sample import LOG, PAGE, SCENARIOS, write_sample
from tests.clients.toolchains import require
from tests.replay.logs import ONE_SQUARE, SHOP, save_log, shop_rows, simple_table

LONG = "W" * 100


class Document(HTMLParser):
    """`sections` holds the text under each heading that has an id."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self._texts = [], [], {"top": []}
        self.feed(path.read_text(encoding="utf-8"))
        self.sections = {name: " ".join(words) for name, words in self._texts.items()}
        self.text = " ".join(self.sections.values())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag == "h2" and (name := dict(attributes).get("id")):
            self._texts[name] = []

    def handle_data(self, text):
        if self.lasttag != "style":
            [*self._texts.values()][-1].extend(text.split())


def report_of(folder, rows, page, **options):
    file = folder / "report.html"
    result = run_log(save_log(folder / "log.parquet", rows), page, report=file, **options)
    return result, Document(file)


def worked_example(folder, **options):
    """Ten page views of three squares, where every ad gets 0.1 clicks times 1, 0.5 or 0.25.

    Under GSP, one ad earns 0.2 a view. Two earn 0.2 + 0.05, and three 0.2 + 0.05 + 0.02, where the
    last pays for its square. The first two squares cost 0.01 and 0.02, and so does the third 0.02.
    """
    bids = {"acme": 3_000_000, "best": 2_000_000, "cheap": 1_000_000}
    rows = [
        {"auction_id": view, "ad_id": name, "advertiser_id": name, "bid_micros": bid}
        | {"ad_factor": 0.1}
        for view in range(10)
        for name, bid in bids.items()
    ]
    page = dw.Page(
        columns=4,
        available_squares=[1, 2, 3],
        single_multipliers=[1, 0.5, 0.25],
        square_costs_micros=[10_000, 20_000, 20_000],
    )
    return report_of(folder, rows, page, **options)[1]


def test_it_leads_with_the_best_reserve_and_ad_load(tmp_path):
    report = worked_example(tmp_path, sweep_micros=[1_500_000, 2_900_000, 3_100_000])
    assert list(report.sections)[:2] == ["top", "findings"]
    findings = report.sections["findings"]
    # Only acme is left at 2.90: net revenue goes from 0.22 to 0.28, and clicks from 0.175 to 0.1.
    assert "The best reserve tried is 2.90. It changes net revenue by +27.3%" in findings
    assert "with 42.9% fewer clicks" in findings
    assert (
        "The best ad load tried is at most 2 ads a page. The baseline earns the same." in findings
    )
    assert "Ad 3 would add 20.00 and cost 20.00 per 1,000 page views." in findings
    assert "2.90 best +27.27%" in report.sections["reserve"]
    assert "Ad 1 200.00 10.00 Ad 2 50.00 20.00 Ad 3 20.00 20.00" in report.sections["ad-load"]


def test_it_draws_the_page_and_shows_who_gains_and_loses(tmp_path):
    report = worked_example(tmp_path, sweep_micros=[], scenarios={"Two": {"max_ads": 2}})
    assert "Baseline 10 page views 1 100% 200 2 100% 50.0 3 100% 20.0" in report.sections["page"]
    assert "Two 10 page views 1 100% 200 2 100% 50.0 3 0% 0" in report.sections["page"]
    advertisers = report.sections["advertisers"]
    # cheap's clicks were worth 0.025 a view, and cost it 0.02.
    assert "Two : 0 gaining, 1 losing, 2 unchanged" in advertisers
    assert "cheap -0.0500 -100.0% -100.0%" in advertisers
    assert "VCG : 2 gaining, 0 losing" in advertisers


def test_it_never_recommends_first_price(tmp_path):
    scenarios = {"Pay your bid": {"pricing": "first_price"}, "Floor": {"reserve_micros": 900_000}}
    findings = worked_example(tmp_path, scenarios=scenarios).sections["findings"]
    assert findings.index('"Floor" earns more') < findings.index('"Pay your bid" uses first price')
    assert "under first price. But advertisers bid less" in findings
    assert "Bids are held fixed" in findings


def test_a_page_that_lacks_the_baselines_costs_is_not_simply_called_better(tmp_path):
    free = dw.Page(columns=4, available_squares=[1, 2], single_multipliers=[1, 0.5])
    findings = worked_example(tmp_path, scenarios={"Free": {"page": free}}).sections["findings"]
    # Revenue falls from 0.27 a view to 0.25.
    assert "But its squares count as free. Before costs, the change is -7.4%." in findings


def test_a_gain_that_may_be_chance_is_called_so(tmp_path):
    report = report_of(tmp_path, simple_table(), ONE_SQUARE, sweep_micros=[1_500_000])[1]
    assert "so it may be chance" in report.sections["findings"]
    assert "a higher one may earn more" in report.sections["findings"]
    assert "No shown ad has an advertiser_id" in report.sections["advertisers"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"auction_id": [1, 2, 3, 4]}, "changes revenue by +"),
        ({"auction_id": [1, 1, 1, 1]}, "1 auction ran, and none was refused"),
        ({"bid_micros": [0] * 4}, "No scenario shows a paid ad"),
        ({"bid_micros": [-1] * 4}, "0 auctions ran, and 2 were refused"),
    ],
    ids=["no revenue", "one auction", "no ads shown", "all refused"],
)
def test_a_log_with_little_to_compare_gets_a_sound_report(tmp_path, changes, words):
    report = report_of(tmp_path, simple_table(**changes), ONE_SQUARE)[1]
    assert words in report.text
    written = [*report.text.split(), *(value or "" for _, value in report.attributes)]
    assert not [word for word in written if word.strip("+-").startswith(("nan", "inf", "None"))]


def test_it_stands_alone_keeps_users_text_as_text_and_lists_every_figure(tmp_path):
    hostile = "<script>alert(1)</script>"
    rows = [row | {"<iframe>": 1, "page_id": hostile} for row in shop_rows(40)]
    rows = [row | {"advertiser_id": row["advertiser_id"] and "<img src=x>"} for row in rows]
    rows[0] |= {"ad_id": hostile, "bid_micros": -1, "house": False}
    page = dataclasses.replace(SHOP, formats=[*SHOP.formats, dw.Format("<link>", 1, [1] * 9)])
    scenarios = {hostile: {"max_ads": 1, "without": ["<link>"]}}
    result, report = report_of(tmp_path, rows, {hostile: page}, scenarios=scenarios)

    assert not {"script", "img", "link", "iframe"} & set(report.tags)
    links = [value for name, value in report.attributes if name.endswith(("href", "src"))]
    assert {link.removeprefix("#") for link in links} <= set(report.sections)
    assert all(hostile in report.sections[name] for name in ("findings", "page", "problems"))
    assert "39 auctions ran, and 1 was refused" in report.sections["top"]
    assert "generated" not in report.text
    assert all(term in report.sections["terms"] for term in ("Efficiency", "GSP", "VCG"))
    for row in pa.concat_tables([result.comparisons[1:], result.ad_loads]).to_pylist():
        change, margin = 100 * row["revenue_change"], 100 * row["revenue_margin"]
        said = f"{change:+.2f}% {change - margin:+.2f} to {change + margin:+.2f}"
        figures = (
            f"{row['scenario']} {row['revenue_micros'] / 1e6:.2f} {said if change else 'none'}"
        )
        assert figures in report.sections["figures"]


@pytest.mark.parametrize(
    ("micros", "text"),
    [
        (0, "0.00"),
        (1_234_567_890, "1,234.57"),
        (300_000, "0.30"),
        (4_321, "0.00432"),
        (0.05, "0.0000000500"),
    ],
)
def test_small_amounts_keep_three_digits(micros, text):
    assert money(micros) == text


def test_short_numbers_keep_their_size():
    values = [0, 0.0412, 4.1, 999.4, 999.6, 41_234, 2.5e9]
    assert " ".join(map(short, values)) == "0 0.0412 4.10 999 1k 41.2k 2.5B"
    assert [short(value, like=35) for value in (0.000937, 0.0532, 8.76)] == ["0", "0.05", "8.76"]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """The sample's, and one with long names, large amounts and a wide page."""
    sample, extreme = tmp_path_factory.mktemp("sample"), tmp_path_factory.mktemp("extreme")
    write_sample(sample, 300)
    options = {"scenarios": sample / SCENARIOS, "report": sample / "report.html"}
    run_log(sample / LOG, read_page(sample / PAGE), **options)
    rows = [
        row
        | {"bid_micros": (row["bid_micros"] or 0) * 10**6, "ad_factor": row["ad_factor"] * 5}
        | {"advertiser_id": row["advertiser_id"] and row["advertiser_id"] + LONG}
        for row in shop_rows(200)
    ]
    pages = {f"{LONG[:90]} {n}": {"page": dataclasses.replace(SHOP, columns=n)} for n in (6, 9)}
    pages = {name: changes | {"without": "banner"} for name, changes in pages.items()}
    report_of(extreme, rows, SHOP, scenarios=pages)
    return {"sample": sample / "report.html", "extreme": extreme / "report.html"}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = require("chromium")
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=offline)


# Lists each text that is cut off, too small, broken within a number, or printed over another.
FAULTS = """() => {
    document.querySelectorAll("details").forEach(details => details.open = true);
    const faults = [], boxes = [], width = document.documentElement.clientWidth;
    if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let node; node = texts.nextNode();) {
        const range = document.createRange(), text = node.data.trim();
        range.selectNode(node);
        const lines = [...range.getClientRects()].filter(line => text && line.width > 0);
        for (const line of lines) {
            if (line.left < 0 || line.right > width) faults.push(`cut off: ${text}`);
            if (parseFloat(getComputedStyle(node.parentElement).fontSize) < 11)
                faults.push(`too small: ${text}`);
            for (const [other, name] of boxes)
                if (Math.min(line.right, other.right) - Math.max(line.left, other.left) > 1
                    && Math.min(line.bottom, other.bottom) - Math.max(line.top, other.top) > 5)
                    faults.push(`overlap: ${text} and ${name}`);
        }
        boxes.push(...lines.map(line => [line, text]));
        for (const number of lines.length ? node.data.matchAll(/[0-9][0-9,.]*[0-9]/g) : []) {
            range.setStart(node, number.index);
            range.setEnd(node, number.index + number[0].length);
            if (new Set([...range.getClientRects()].map(part => part.top)).size > 1)
                faults.push(`broken: ${number[0]}`);
        }
    }
    return faults;
}"""


@pytest.mark.slow
@pytest.mark.parametrize("width", [320, 390, 768, 1200])
@pytest.mark.parametrize("name", ["sample", "extreme"])
def test_all_of_it_can_be_read_in_a_browser(browser, reports, name, width):
    with browser.new_page(viewport={"width": width, "height": 800}) as tab:
        tab.goto(reports[name].as_uri())
        assert tab.evaluate(FAULTS) == []
        assert ("This data is generated" in tab.inner_text("body")) == (name == "sample")


@pytest.mark.slow
def test_one_percent_can_be_seen_on_a_phone_beside_large_changes(browser, reports):
    with browser.new_page(viewport={"width": 320, "height": 800}) as tab:
        tab.goto(reports["sample"].as_uri())

        def centre(section, label):
            box = tab.locator(f"{section} text").get_by_text(label, exact=True).first.bounding_box()
            return box["x"] + box["width"] / 2

        assert centre(".whiskers", "+1%") - centre(".whiskers", "0") > 20
        for chart in tab.locator(".curve").all():
            ticks = chart.locator("text.y").all()
            heights = {float(t.text_content().strip("%")): t.bounding_box()["y"] for t in ticks}
            top, bottom = max(heights), min(heights)
            assert (heights[bottom] - heights[top]) / (top - bottom) > 5
