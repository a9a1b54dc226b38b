"""One small table, saved in the many ways that people save it."""

import io
import re
import zipfile
from datetime import UTC, datetime, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from app.files.errors import FileError
from app.files.options import ReadOptions
from app.files.table import read_table

CLEAN = "start,power_mw\n2025-04-15T00:00Z,1.5\n2025-04-15T01:00Z,1234.25\n2025-04-15T02:00Z,0\n"
EXPECTED = {"04-15 00": 1.5, "04-15 01": 1234.25, "04-15 02": 0}
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)
SEMICOLONS = CLEAN.replace(",", ";")
KILOWATTS = BODY.replace("1.5", "1500").replace("1234.25", "1234250")


def read(content, **options):
    table = read_table(content if isinstance(content, bytes) else content.encode(), ReadOptions(**options))
    hourly = table.hourly(table.value_column(), "MW")
    return {f"{start:%m-%d %H}": value for start, value in zip(hourly.starts, hourly.values, strict=True)}


def with_times(template):
    return re.sub(
        r"2025-04-15T0(\d):00Z", lambda found: template.format(int(found[1]), int(found[1]) + 1), CLEAN
    )


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": SEMICOLONS.replace("power", "sähkö").replace("1234.25", "1\xa0234,25").encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "exponents": CLEAN.replace("1234.25", "1.23425E+03"),
    "separator line": f"sep=;\n{SEMICOLONS}",
    "titles": f"Park, north\nExported,2025-04-14 10:00\nRating,20\n\n{CLEAN}",
    "empty rows and a total": f"{HEADER}\n,\n{ROWS[0]}\n  \n{ROWS[1]}\n{ROWS[2]}\nTotal,1235.75\n",
    "no header": BODY,
    "nameless index and series": f",0\n{BODY}",
    "newest first": "\n".join([HEADER, *reversed(ROWS)]),
    "joined files": f"{CLEAN}{CLEAN}",
    "columns reversed": "\n".join(",".join(reversed(line.split(","))) for line in CLEAN.splitlines()),
    "identifiers and remarks": "datasetId,TIME,Anything,Note\n"
    + "\n".join(f'7,{row},"a, b\nc"' for row in ROWS),
    "kW in brackets": f"Time,Farm 5 MW (kW)\n{KILOWATTS}",
    "kW in title case": f"Time,Teho (K W)\n{KILOWATTS}",
    "kW joined": f"time,powerKW\n{KILOWATTS}",
    "kW in a row of units": f"time,power\nUTC,[kW]\n{KILOWATTS}",
    "kW in a title": f"All values in kW\ntime,power\n{KILOWATTS}",
    "kW in a column": "time,value,unit\n" + KILOWATTS.replace("\n", ",kW\n") + ",kW",
    "W for west": f"time,Ridge W\n{BODY}",
    "offsets": CLEAN.replace("T00:00Z", " 05:30+0530").replace("15T01:00Z", "14T21:00:00.0000000-04:00"),
    "zone in the header": with_times("15.4.2025 {}.00").replace("start", "Aika (UTC)"),
    "zone in a title": "Time zone: UTC\n" + with_times("4/15/2025 {}:00"),
    "month names": with_times("15 Apr 2025 {}:00 GMT"),
    "twelve hours": with_times("Apr 15, 2025 {}:00 AM UTC")
    .replace(" 0:", " 12:")
    .replace(",", ";")
    .replace("15;", "15,"),
    "ranges": with_times("2025-04-15 0{}:00-0{}:00").replace("start", "Period (UTC)"),
    "date and time apart": with_times("2025-04-15,{}:00").replace("start", "Date,Time (UTC)"),
    "hour ending": with_times("2025-04-15T0{1}:00Z").replace("start", "period_end"),
    "beside the time of issue": with_times("2025-04-14T06:00Z,2025-04-15T0{}:00Z").replace(
        "start", "issued,valid"
    ),
    "Unix seconds": "timestamp,x\n1744675200,1.5\n1744678800,1234.25\n1744682400,0",
    "serial days": "time_utc,x\n45762,1.5\n45762.0417,1234.25\n45762.0833333333,0",
    "workbook": workbook(
        Notes=[["Read me"]],
        Data=[["Title"], [], [None, "Time (UTC)", "MW"]]
        + [
            [None, datetime(2025, 4, 15, h, tzinfo=UTC).replace(tzinfo=None), mw]
            for h, mw in enumerate([1.5, "1234,25", 0])
        ],
    ),
    "workbook with date and time apart": workbook(
        Data=[["Date", "Time (UTC)", "MW"]]
        + [[datetime(2025, 4, 15, tzinfo=UTC).date(), time(h), mw] for h, mw in enumerate(EXPECTED.values())]
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_reads_like_a_clean_one(name):
    assert read(SAME[name]) == EXPECTED


AMBIGUOUS = {
    "timezone": (CLEAN.replace("Z", ""), "UTC", EXPECTED),
    "date_order": (with_times("04/05/2025 {}:00Z"), "mdy", {f"04-05{k[5:]}": v for k, v in EXPECTED.items()}),
    "decimal": ("t;x\n2025-04-15T00:00Z;1,234", "comma", {"04-15 00": 1.234}),
    "column": ("t,North (MW),South (MW)\n2025-04-15T00:00Z,1,2", "south", {"04-15 00": 2}),
    "time_column": ("a,b,x\n2025-04-15T00:00Z,2025-04-15T07:00Z,1", "B", {"04-15 07": 1}),
    "unit": ("t,x (°C)\n2025-04-15T00:00Z,1100", "kW", {"04-15 00": 1.1}),
    "resolution": (f"{ROWS[0]}\n{ROWS[2]}", "PT1H", {"04-15 00": 1.5, "04-15 02": 0}),
    "sheet": (workbook(A=[["2025-04-15T00:00Z", 1]], B=[["2025-04-15T00:00Z", 2]]), "b", {"04-15 00": 2}),
}


@pytest.mark.parametrize("option", AMBIGUOUS)
def test_an_ambiguous_file_asks_for_the_parameter_that_settles_it(option):
    content, answer, expected = AMBIGUOUS[option]
    with pytest.raises(FileError, match=f"`{option}"):
        read(content)
    assert read(content, **{option: answer}) == expected


def test_a_point_beside_hundreds_may_group_thousands():
    content = "t;x\n2025-04-15T00:00Z;950\n2025-04-15T01:00Z;1.020"
    with pytest.raises(FileError, match="Row 3"):
        read(content)
    assert list(read(content, decimal="comma").values()) == [950, 1020]
    assert list(read(content.replace("950", "950,5")).values()) == [950.5, 1020]
    assert list(read(content.replace("950", "9")).values()) == [9, 1.02]


@pytest.mark.parametrize(
    "gap", ["", " ", "n/a", "N/E", "-", "null", "NaN", "-nan", "1.#QNAN", "#N/A", "unavailable"]
)
def test_an_empty_cell_is_a_gap_and_shifts_nothing(gap):
    assert read(CLEAN.replace("1234.25", gap)) == {"04-15 00": 1.5, "04-15 02": 0}


@pytest.mark.parametrize("cell", ["inf", "-Infinity", "+INF", "∞", "1e999", "1.#INF", "#NUM!"])
def test_infinity_is_refused_in_any_spelling(cell):
    with pytest.raises(FileError, match=r"Row 3, column 'power_mw'.* not a finite number"):
        read(CLEAN.replace("1234.25", cell))


REFUSED = {
    "is not a number": CLEAN.replace("1234.25", "1_000"),
    "'#DIV/0!' is not a number": CLEAN.replace("1234.25", "#DIV/0!"),
    "Rows 2 and 5 are duplicates that conflict": f"{CLEAN}2025-04-15T02:00+02:00,1.6",
    "Row 2 has 'soon'": CLEAN.replace("2025-04-15T00:00Z", "soon"),
    "Row 1 has 'soon'": BODY.replace("2025-04-15T00:00Z", "soon"),
    "Row 3 has no time": CLEAN.replace("2025-04-15T01:00Z", ""),
    "Row 4 has '2025-04-31T02:00Z'": CLEAN.replace("15T02", "31T02"),
    "Row 2 has more values than the header": CLEAN.replace(".", ","),
    "Row 2 has a quotation mark": CLEAN.replace("1.5", '"1.5'),
    "Row 2 lasts more than an hour": "start,end,x\n2025-04-15T00:00Z,2025-04-15T03:00Z,1",
    "Row 2 does not end after it starts": "start,end,x\n2025-04-15T00:00Z,2025-04-15T00:00Z,1",
    "the year may come first": with_times("25-04-15 {}:00Z"),
    "may count hours from 0 or from 1": "date,hour (UTC),x\n2025-04-15,1,5\n2025-04-15,2,5",
    "has no zone": CLEAN.replace("Z", "").replace("start", "time (UTC+2/+3)"),
    "is not in 2000 to 2100": CLEAN.replace("2025-04-15T00", "1925-04-15T00"),
    "spans more than": CLEAN.replace("2025-04-15T00", "2005-04-15T00"),
    "mix the units": f"time,value,unit\n{ROWS[0]},kW\n{ROWS[1]},MW",
    "no column of numbers": "datasetId,start,value\n318,2025-04-15T00:00Z,",
    "No rows with a date": HEADER,
    "is empty": "\n \n",
    "binary data": CLEAN + "\0",
    "cut short": CLEAN.encode("utf-16")[:-1],
    "old XLS": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "not an XLSX workbook": SAME["workbook"][:-100],
    "more than 600,000 rows": "1,1\n" * 600_001,
    "more than 1,000 columns": CLEAN + "1," * 1001,
    "more than 2,000 characters": CLEAN + "x" * 2001,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(cause):
    with pytest.raises(FileError, match=re.escape(cause)):
        read(REFUSED[cause])


def test_a_parameter_may_not_contradict_the_file():
    with pytest.raises(FileError, match="is in MW, but `unit` says kW"):
        read(CLEAN, unit="kW")
    with pytest.raises(FileError, match="times are in UTC, but `timezone` says Europe/Helsinki"):
        read(SAME["zone in the header"], timezone="europe/helsinki")
    assert read(CLEAN, timezone="Europe/Helsinki") == EXPECTED


def test_a_workbook_that_unpacks_to_too_much_is_not_opened():
    saved = io.BytesIO(SAME["workbook"])
    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(65 * 2**20))
    with pytest.raises(FileError, match="unpacks to more than 64 MB"):
        read(saved.getvalue())


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([content for content in SAME.values() if isinstance(content, str)]),
    st.lists(
        st.tuples(st.integers(0, 150), st.integers(0, 6), st.text('09²٣,;.:-+/ "\nTZe%(\0', max_size=4)),
        max_size=3,
    ),
)
def test_a_damaged_file_is_read_or_refused_but_never_breaks_the_reader(content, edits):
    for place, cut, text in edits:
        content = content[:place] + text + content[place + cut :]
    try:
        outcome = all(abs(value) >= 0 for value in read(content).values())
    except FileError as error:
        outcome = str(error).isprintable()
    assert outcome
