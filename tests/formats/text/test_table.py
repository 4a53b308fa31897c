import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadfix.errors import RoadfixError
from roadfix.formats.text.encodings import LONGEST_LINE
from roadfix.formats.text.numbers import number
from roadfix.formats.text.table import Table, clean_text

PLAIN = "stop_id,name\n1,Töölö\n2,Kamppi\n"


def records(data, **options):
    stream = io.BytesIO(data.encode() if isinstance(data, str) else data) if isinstance(data, str | bytes) else data
    return list(Table(stream, "stops.txt", {"stop_id": ["id"], "name": []}, ["stop_id", "name"], **options).records())


@pytest.mark.parametrize(
    "saved",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", ", ", " , ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,\n", "\n  \n", "\0\n")),
        PLAIN.rstrip(),
        PLAIN.replace("ö", "o\u0308"),
        PLAIN.replace("stop_id,name", '"Stop ID","NAME (fi)"'),
        f"sep=,\nStops; all of them\n\n{PLAIN}",
        f"```csv\n{PLAIN}```\n",
        "x,name,id\n9,Töölö,1\n9,Kamppi,2\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved):
    assert records(saved) == [{"stop_id": "1", "name": "Töölö"}, {"stop_id": "2", "name": "Kamppi"}]


def test_a_code_page_is_guessed_aloud_or_can_be_named():
    warnings = []
    assert records(PLAIN.encode("cp1252"), warn=warnings.append) == records(PLAIN)
    assert "Windows-1252" in warnings[0]
    assert records("id,name\n1,Рига".encode("cp1251"), encoding="cp1251")[0]["name"] == "Рига"


@pytest.mark.parametrize(
    ("saved", "options", "cause"),
    [
        (" \n", {}, "stops.txt is empty"),
        ("stop_id,title\n", {}, "no column name; its header reads 'stop_id,title'"),
        ('id,name\n"1,a\n2,b\n', {}, "line 3: a quotation mark above is never closed"),
        ('id,name\n1,"a\n' + "2,b\n" * 40_000, {}, "quotation mark above left open"),
        (PLAIN.encode("utf-16")[:-1], {}, "not utf-16 text, or is cut off"),
        (PLAIN, {"encoding": "zlib"}, "no encoding zlib"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_names_its_cause(saved, options, cause):
    with pytest.raises(RoadfixError, match=cause):
        records(saved, **options)


def test_an_endless_line_is_refused_soon_after_the_limit():
    stream = io.BytesIO(b"id,name\n" + b"x" * 5 * LONGEST_LINE)
    with pytest.raises(RoadfixError, match="line of over 1,000,000"):
        records(stream)
    assert stream.tell() < 1.1 * LONGEST_LINE


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("12,5", None, 12.5), ("1,234.5", None, 1234.5), ("1.234,5", None, 1234.5), ("1\xa0234,5", None, 1234.5),
        ("1,234", ".", 1234), ("1,234", ",", 1.234), ("1.234", ",", 1234), ("0.234", ",", 0.234),
        ("1.234.567", None, 1_234_567), ("−１２", None, -12), ("1,5E+03", ",", 1500), ("n/a", None, None),
        ("#DIV/0!", None, None), ("(12.5)", None, -12.5), ("12,5-", None, -12.5),
    ],
)  # fmt: skip
def test_numbers_as_people_spell_them(text, mark, value):
    assert number(text, mark) == value


@pytest.mark.parametrize("text", ["about 12", "inf", "1,2,3", "1.2.3"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError):
        number(text)


NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\0\r")).filter(lambda name: not name.endswith("\n"))


@given(st.lists(NAMES, max_size=5), st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_any_name_survives_a_table(names, separator, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("id", "name"), *enumerate(names)])
    assert [row["name"] for row in records(text.getvalue().encode(encoding))] == [clean_text(name) for name in names]
