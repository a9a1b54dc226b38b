import io
from datetime import datetime, timedelta

import openpyxl
import pytest

from app.control.recording import read_recording
from app.files.options import File, ReadOptions
from app.platform.errors import Invalid

TIME_S, POWER_MW = [0, 0.5, 1], [0, 1.25, 2.5]


def read(text, activation_time=None, baseline_mw=None, **options):
    content = text if isinstance(text, bytes) else text.replace("|", "\n").encode()
    return read_recording(File(content, ReadOptions(**options)), activation_time, baseline_mw)


def assert_clean(recording):
    assert recording.time_s == pytest.approx(TIME_S)
    assert recording.power_mw == pytest.approx(POWER_MW)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,power_mw|0,0|0.5,1.25|1,2.5",
        "0,0|0.5,1.25|1,2.5",
        "POWER (KW);TIME (MS)|0;0|1250;500|2500;1000",
        "Test of 2025-04-12|Site A||Aika;Teho|s;kW|1;2500|0,5;1250|0;0",
        "t\tP\tFrequency|0\t0\t50.0|0.5\t1.25\t49.6|0.5\t1.25\t49.6|0.7\t\t49.6|1\t2.5\t49.6",
        "time,power,baseline|3600,4,4|3600.5,5.25,4|3601,7,4.5",
        "timestamp,power|1744455600000,0|1744455600500,1.25|1744455601000,2.5",
        "time,power|11:59:59.5,0|12:00:00.0,1.25|12:00:00.5,2.5",
        "time,power|2025-04-12T23:59:59.5Z,0|2025-04-13T03:00:00+03:00,1.25|2025-04-13T00:00:00.5Z,2.5",
        "Date;Time;Power|12.4.2025;11:00:00.0;0|12.4.2025;11:00:00.5;1,25|12.4.2025;11:00:01.0;2,5",
        "DateTime;InsAcPow;GridFreq;CalcBaseline|20250412T110000.000;120,100;49,900;120,100"
        "|20250412T110000.500;121,350;49,500;120,100|20250412T110001.000;122,600;49,500;120,100",
        "DateTime,InsAcPow,CalcBaseline|0,-5,-5|0.5,-3.75,-5|1,-2.5,-5",
        "time_s;power_mw\r\n0;0\r\n0,5;1,25\r\n1;2,5\r\n".encode("utf-16"),
    ],
)
def test_a_recording_reads_the_same_however_it_is_saved(text):
    assert_clean(read(text))


@pytest.mark.parametrize("dated", [True, False])
def test_a_workbook(dated):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["DateTime", "InsAcPow", "CalcBaseline"])
    began = datetime.fromisoformat("2025-04-12T11:00")
    for time_s, power_mw in zip(TIME_S, POWER_MW, strict=True):
        book.active.append([began + timedelta(seconds=time_s) if dated else time_s, power_mw + 3, 3])
    book.save(content)
    assert_clean(read(content.getvalue()))


@pytest.mark.parametrize(
    ("times", "activation_time", "options"),
    [
        (["10", "11", "11.5"], "11", {}),
        (["11:00:00", "11:00:01", "11:00:01.5"], "11:00:01", {}),
        (["20250412T110000", "20250412T110001", "20250412T110001.5"], "2025-04-12 11:00:01", {}),
        (
            ["20250412T110000", "20250412T110001", "20250412T110001.5"],
            "2025-04-12T08:00:01Z",
            {"timezone": "EET"},
        ),
    ],
)
def test_the_activation_may_begin_within_the_file(times, activation_time, options):
    text = "|".join(["time,power", *(f"{time},7" for time in times)])
    recording = read(text, activation_time, baseline_mw=5, **options)
    assert (recording.time_s.tolist(), recording.power_mw.tolist()) == ([-1, 0, 0.5], [2, 2, 2])


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("DateTime,InsAcPow|0,5|1,6", {}, "CalcBaseline"),
        ("DateTime,InsAcPow,CalcBaseline|0,5,|1,6,", {}, "CalcBaseline"),
        ("time,power|0,1|1,inf", {}, "Row 3"),
        ("time,power|0,1|1,2|1,3", {}, "Rows 3 and 4"),
        ("time,power|0,1|,2|2,2", {}, "Row 3 has no time"),
        ("time,power|0,1|1e300,2", {}, "Row 3 is over a year"),
        ("time,power|0,1|0,5,1,25|1,2,5", {}, "semicolons"),
        ("time,a,b|0,1,2|1,2,3", {}, "`column`"),
        ("time,power|23:59:59,1|00:00:00,1", {}, "midnight"),
        ("time,energy (MWh)|0,1|1,2", {}, "power is needed"),
        ("time,power (GW)|0,1|1,1e308", {}, "Row 3.*`unit`"),
        ("time,power|12:00:00,1|12:00:01Z,1", {}, "`timezone`"),
        ("just some words", {}, "No rows with a time and a power"),
        ("time,power|0,1|1,2", {"activation_time": "noon"}, "give one too"),
        ("time,power|0,1|1,2", {"time_column": "t"}, "no time column"),
        ("time,power|0,1|1,2", {"stamps": "end"}, "does not apply"),
        (
            "time,power|2025-04-12 11:00,1|2025-04-12 11:01,2",
            {"activation_time": "2025-04-12T11:00Z"},
            "`timezone`",
        ),
    ],
)
def test_a_doubtful_recording_is_refused_with_the_reason(text, arguments, message):
    with pytest.raises(Invalid, match=message):
        read(text, **arguments)
