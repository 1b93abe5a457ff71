"""The CSV reader that spreadsheets of ads and logs of auctions share."""

import tracemalloc

import pytest

from doublewide._files import AD_COLUMNS, Column, FileError, cells, open_table

COLUMNS = [Column("id", cells.text, required=True), *AD_COLUMNS[:3], AD_COLUMNS[5]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "ads.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_table(path, COLUMNS, **options) as table:
            return list(table), table.notes

    return read


def test_rows_carry_the_line_that_they_start_on(read):
    rows, notes = read('Title\n\nid,bid,ad_factor\n"a\nb",1,0.1\n,,\n007,2,5%\n')
    assert rows == [
        (4, ["a\nb", 1_000_000, 0.1, 1, 0], None),
        (7, ["007", 2_000_000, 0.05, 1, 0], None),
    ]
    assert notes == []


def test_a_bad_cell_spoils_only_itself(read):
    rows, _ = read("id,Bid,ad_factor\na,lots,0.1\nb,,0.2\nc,3,0.3\n")
    assert [row.values[:3] for row in rows] == [
        ["a", None, 0.1],
        ["b", None, 0.2],
        ["c", 3_000_000, 0.3],
    ]
    assert str(rows[0].error).endswith('ads.csv, line 2: Bid: "lots" is not a number')
    assert str(rows[1].error).endswith("ads.csv, line 3: Bid: the cell is empty")
    assert rows[2].error is None


@pytest.mark.parametrize(
    ("content", "bid"),
    [
        ("id;bid;ad_factor\na;1,234;0,1\n", 1_234_000),
        ("id;bid;ad_factor\na;1.234;0.1\n", 1_234_000),
        ("id,bid,ad_factor\na,1.234,1\n", 1_234_000),
        ("id;bid;ad_factor\na;1,234;1\nb;2,5;1\n", 1_234_000),
        ("id;bid;ad_factor\na;1,234;1\n", None),
        ("id;bid;ad_factor\na;1.234;0,1\n", None),
        ('id,bid,ad_factor\na,"1,234",0.1\n', None),
        ('id,bid,ad_factor\na,1.234,0.1\nb,"2,5",0.1\n', None),
        ("id;bid;ad_factor\n0,5;1,234;1\n", None),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(read, content, bid):
    (row, *_), _ = read(content)
    assert row.values[1] == bid
    assert ("ambiguous" in str(row.error)) == (bid is None)


@pytest.mark.parametrize("row", ["b,1,234,0.1,", "b,1,234,0.1,1"])
def test_an_unquoted_comma_does_not_shift_the_columns(read, row):
    rows, _ = read(f"id,bid,ad_factor,note\na,1,0.1,\n{row}\n")
    assert "the row has 5 cells, but the header names 4" in str(rows[1].error)


def test_an_unclosed_quote_does_not_swallow_rows(read):
    with pytest.raises(FileError, match="line 2: a quoted cell is not closed"):
        read('id,bid,ad_factor,note\na,1,0.1,"big\nb,2,0.1,\n')


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("id,bid,ad_factor,widht", 'unknown column "widht": did you mean width'),
        ("id,bid,ad_factor,reserve_micro", "did you mean reserve_micros"),
        ("id,bid,ad_factor,Reserve price", "did you mean reserve"),
        ("id,bid,ad_facter", "did you mean ad_factor"),
        ("id,bid,Ad factor (%)", "did you mean ad_factor"),
        ("id,bid,ad_factor,bid_micros", '"bid" and "bid_micros" give the same thing'),
        ("id,bid,ad_factor,ID", '"id" and "ID" give the same thing'),
        ("id,price,ad_factor", "line 1: no column is named bid_micros or bid"),
        ("a,1,0.1", "found no header line"),
    ],
)
def test_a_faulty_header_is_refused(read, header, cause):
    with pytest.raises(FileError, match=cause):
        read(f"{header}\n")


def test_other_columns_are_ignored_aloud(read):
    (row,), (note,) = read(",id,Campaign,Bid (USD),ad_factor\n0,a,Spring,1,0.1\n")
    assert row.values == ["a", 1_000_000, 0.1, 1, 0]
    assert note.endswith('line 1: ignored columns: "Campaign"')


def test_a_code_page_that_shows_late_is_still_read(read):
    content = "id,bid,ad_factor\n" + "a,1,0.1\n" * 5000 + "café,€2,0.1\n"
    rows, (note,) = read(content.encode("cp1252"))
    assert rows[-1].values[:2] == ["café", 2_000_000]
    assert "line 5002: not UTF-8, so read as Windows-1252" in note


def test_another_script_needs_its_code_page_named(read):
    kettle = "чайник"
    content = f"id,bid,ad_factor\n{kettle},1,0.1\n".encode("cp1251")
    assert "give --encoding" in str(read(content)[0][0].error)
    assert read(content, encoding="cp1251")[0][0].values[0] == kettle


def test_a_damaged_byte_in_utf8_spoils_one_row(read):
    rows, _ = read("id,bid,ad_factor\ncafé,1,0.1\n".encode() + b"\xff,1,0.1\nb,1,0.1\n")
    assert [row.values[0] for row in rows] == ["café", None, "b"]


def test_a_line_in_two_encodings_is_not_read_as_either(read):
    (row,), _ = read("id,bid,ad_factor\ncrème ".encode() + "brûlée,1,0.1\n".encode("cp1252"))
    assert "not text in the file's encoding" in str(row.error)


def test_a_footer_is_named_as_one(read):
    rows, _ = read("id,bid,ad_factor\na,1,0.1\nExported on Monday\n")
    assert "line 3: the row has one cell" in str(rows[1].error)


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(rows):
        path = tmp_path / "log.csv"
        path.write_text("id,bid,ad_factor\n" + "ad,1.25,0.1\n" * rows)
        tracemalloc.start()
        try:
            with open_table(path, COLUMNS) as table:
                assert sum(1 for _ in table) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) < 1.5 * peak(2_000)
