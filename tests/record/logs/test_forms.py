"""The ways in which a file is saved, damaged or left unclear."""

import gzip
import subprocess
import sys
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.record.logs import read_log
from sequencer.record.logs.numbers import read_number
from sequencer.record.logs.table import read_table
from sequencer.record.reader import Run
from sequencer.workflow.problems import InputError
from tests.record.logs.made_logs import assert_totals, hms, log_text, plain_text

PLAIN = plain_text()
LINES = PLAIN.splitlines(keepends=True)
HEADER = "Time (s),Voltage (V),Current (A)"
ONE_DISCHARGE = [(-1.5, 3600, 3.9, 3.3)]


def timed(clock, header="Time", **how):
    return log_text(f"{header};Voltage (V);Current (A)", lambda r: f"{clock(r)};{r.v};{r.a}", **how)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Prüfung für Zelle 7\n\n" + PLAIN.replace(",", ";").replace(".", ",")).encode("cp1252"),
        "sep=|\n" + PLAIN.replace(",", "|"),
        PLAIN.replace("\n", ",\r").replace("-", "−"),
        PLAIN.rstrip("\n"),
        PLAIN + "664650,770.3,-60\n",
        log_text("Row," + HEADER, lambda r: f"1,{r.t},{r.v},{r.a}") + "Max,9000,4.1,2\n",
        "".join(f'"{line.strip()}"\n' for line in LINES),
        PLAIN + "\nTotal,,12.5\nEnd of test\n",
        "".join([*LINES[:50], "\n", LINES[0], *LINES[50:]]),
        "".join([LINES[0], *reversed(LINES[1:])]),
        gzip.compress(PLAIN.encode()),
        log_text(HEADER, lambda r: f'"{r.t:,}","{r.v}","{r.a}"'),
        log_text("t/s;U/mV;I/mA", lambda r: f"{r.t:_};{r.v * 1e3:_.1f};{r.a * 1e3:_.0f}")
        .replace(".", ",")
        .replace("_", "."),
        log_text("t/s;U/V;I/A", lambda r: f"{r.t};{r.v:.3f};" + f"{r.a:.3f}".replace(".", ",")),
        log_text(HEADER + ",Note", lambda r: f'{r.t},{r.v},{r.a},"two,\nlines"'),
    ],
    ids=range(17),
)
def test_a_log_saved_another_way_reads_the_same(imported, content):
    assert_totals(imported(content))


@pytest.mark.parametrize(
    "clock",
    [
        lambda r: hms(r.t + 23 * 3600),
        lambda r: f"{timedelta(hours=23, seconds=r.t)}",
        lambda r: f"{r.when:%H:%M:%S}",
        lambda r: f"{r.when:%I:%M:%S %p}",
        lambda r: f"{r.t // 60 % 60:02}:{r.t % 60:02}.0",
        lambda r: f"{r.when:%Y-%m-%dT%H:%M:%S}+05:30",
        lambda r: f"{r.when:%d %b %Y %H:%M:%S}",
        lambda r: f"{r.when - timedelta(days=11):%d/%m/%Y %H:%M:%S}",
        lambda r: f"{r.when - timedelta(days=11):%m/%d/%Y %H:%M:%S}",
        lambda r: 1710459000 + r.t,
        lambda r: (1710459000 + r.t) * 1000,
        lambda r: 45365.9 + r.t / 86400,
        lambda r: r.step_t,
        lambda r: 0 if r.t in (600, 3000) else r.t,
        lambda r: 99999 if r.t == 600 else r.t,
        lambda r: datetime(2024, 10, 27, 2) + timedelta(seconds=r.t - 3600 * (r.t >= 3600)),
        lambda r: datetime(2024, 3, 31, 1) + timedelta(seconds=r.t + 3600 * (r.t >= 3600)),
        lambda r: f"{r.when:%Y-%m-%d %H:%M}",
    ],
    ids=range(18),
)
def test_any_clock_gives_the_same_totals(imported, clock):
    assert_totals(imported(timed(clock)))


@pytest.mark.parametrize(
    ("content", "cause", "flags"),
    [
        (timed(lambda r: f"{r.t // 60}:{r.t % 60:02}"), "h:mm or mm:ss", "--columns time=s"),
        (log_text("t,U,I", lambda r: f"{r.t},{r.v * 1000:.0f},{r.a}"), "V or mV", "--columns voltage=mV"),
        (log_text("t,U,I", lambda r: f"{r.t},{r.v},{r.a * 1000}"), "A or mA", "--columns current=mA"),
        (
            log_text("t,U/V,I/A,Ah", lambda r: f"{r.t / 60},{r.v},{r.a},{r.ah}"),
            "counted",
            "--columns time=min",
        ),
        (log_text("U/V,I/A", lambda r: f"{r.v},{r.a}"), "no column is named as a time", "--interval 30s"),
        (log_text("t,U1/V,U2/V,I", lambda r: f"{r.t},{r.v},1,{r.a}"), "could each", "--columns voltage=2"),
        (
            log_text("t,U,I(?A)", lambda r: f"{r.t},{r.v},{r.a * 1e6}"),
            "as a current",
            "--columns current=3:uA",
        ),
        (
            log_text("t/s;U/mV;I/mA", lambda r: f"{r.t};{r.v * 1e3:,.0f};{r.a * 1e3:,.0f}"),
            "decimals or thousands",
            "--decimal point",
        ),
    ],
    ids=range(8),
)
def test_what_is_unclear_is_refused_with_the_flag_that_settles_it(imported, tmp_path, content, cause, flags):
    refusal = imported(content)
    assert refusal["exit"] == 2
    assert cause in refusal["reason"]
    assert flags.split()[0] in refusal["reason"]
    assert not (tmp_path / "runs").exists()
    assert_totals(imported(content, *flags.split()))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (LINES[0], "no rows"),
        (LINES[0] + LINES[1], "only one row"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"PK\x03\x04 half a workbook", ".xlsx"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as .xlsx"),
        (PLAIN.replace(".", ","), "both decimals and columns"),
        ("".join([*LINES[:150], *LINES[100:]]), "log.csv:151: the time"),
        ("".join([*LINES[:50], "time_s,current_A,voltage_V\n", *LINES[50:]]), "log.csv:51: a second table"),
        (PLAIN.replace("2.000", "OL"), 'log.csv:12: the current here ("OL")'),
        (log_text(HEADER + ",Slot", lambda r: f"{r.t},{r.v},{r.a},{r.t % 60 // 30}"), "several channels"),
        (log_text(HEADER, lambda r: f"{r.t},{r.v * 1000},{r.a}"), "which no battery has"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_is_refused_with_its_cause(imported, content, cause):
    assert cause in imported(content)["reason"]


@pytest.mark.parametrize("keep", range(1, len("3600,3.3000,-1.50")))
def test_a_last_line_that_is_cut_off_anywhere_is_left_out_and_named(tmp_path, keep):
    *whole, last = plain_text(ONE_DISCHARGE).splitlines(keepends=True)
    (tmp_path / "log.csv").write_text("".join(whole) + last[:keep], encoding="utf-8")
    log = read_log(tmp_path / "log.csv")
    assert (log.time_s[-1], log.current_a[-1]) == (3540, -1.5)
    assert any("121" in note for note in log.notes)


@pytest.mark.parametrize(
    "line", ["900,n/a,2.000\n", "900,9.9E37,2.000\n", "900,3.8900,3.83,2.0\n", "900,2.0\n"]
)
def test_a_damaged_row_is_left_out_with_a_warning_that_is_kept(imported, line):
    result = imported("".join([*LINES[:30], line, *LINES[31:]]))
    assert_totals(result)
    assert any("line 31" in e.message and e.level == "warning" for e in Run(result["run"]).events)


@pytest.mark.parametrize(
    "columns",
    [
        "-,time,voltage,current:mA",
        ",time[s],voltage (V),current_mA",
        "row,t,V,I/mA",
        "time=2,voltage=3,current=4:mA",
        "time:2 voltage:3 current:mA=4",
        "2=time,3=voltage,current=gamma[mA]",
        "time=alpha,voltage=Beta,current=4,current=mA",
    ],
)
def test_columns_may_be_named_in_many_ways(imported, columns):
    content = log_text("n,alpha,beta,gamma", lambda r: f"7,{r.t},{r.v},{r.a * 1000}")
    assert_totals(imported(content, "--columns", columns))


@pytest.mark.parametrize("columns", ["2,4,3", "alpha,beta,gamma"])
def test_three_bare_columns_are_time_voltage_and_current(imported, columns):
    content = log_text("n,alpha,gamma,beta", lambda r: f"7,{r.t},{r.a},{r.v}")
    assert_totals(imported(content, "--columns", columns))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("time=0", "1 to 3"),
        ("voltge=2", 'Did you mean "voltage"?'),
        ("voltage=volts_typo", "has no column"),
        ("voltage=2,current=2", "two meanings"),
        ("time:weeks,voltage,current", "unit"),
    ],
)
def test_a_slip_in_columns_is_named(imported, columns, cause):
    assert cause in imported(PLAIN, "--columns", columns)["reason"]


def test_a_date_that_reads_both_ways_is_not_guessed(imported):
    content = timed(lambda r: f"01/02/2024 {hms(r.t + 36000)}")
    assert "--dates" in imported(content)["said"]
    assert "2024-02-01_100030" in imported(content, "--dates", "dmy")["run"]
    assert "2024-01-02_100030" in imported(content, "--dates", "mdy")["run"]


def test_temperatures_are_converted_and_impossible_ones_left_out(tmp_path):
    content = log_text(HEADER + ",Temp (°F)", lambda r: f"{r.t},{r.v},{r.a},{-312 if r.t == 60 else 77}")
    (tmp_path / "log.csv").write_text(content, encoding="gbk")
    assert read_log(tmp_path / "log.csv").temperature_c[:3] == [25, None, 25]


def test_a_table_gives_its_text_its_numbers_and_their_lines(tmp_path):
    path = tmp_path / "modules.csv"
    path.write_text('My pack\n\nSerial;Capacity\n007;"6,5"\n\n=1+1;5,125 Ah\n', encoding="utf-16")
    table = read_table(path)
    assert table.header == ("Serial", "Capacity")
    found = [(row.line, row.cell(0), table.number(row, 1)) for row in table.rows()]
    assert found == [(4, "007", (6.5, "")), (6, "=1+1", (5.125, "Ah"))]


@given(st.integers(-(10**10), 10**10), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_grouped_number_reads_back_in_any_locale(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read_number(text, ".") == read_number(text, ",") == (hundredths / 100, "")


@given(st.lists(st.tuples(st.integers(0, 400), st.text('0123456789,.;:-"\n eAV', max_size=6)), max_size=8))
def test_a_garbled_log_is_read_or_refused_but_never_crashes(tmp_path_factory, slips):
    text = plain_text(every_s=300)
    for at, typed in slips:
        text = text[:at] + typed + text[at + 2 :]
    path = tmp_path_factory.getbasetemp() / "garbled.csv"
    path.write_text(text, encoding="utf-8")
    try:
        log = read_log(path)
    except InputError as error:
        assert "garbled.csv" in str(error)
    else:
        assert log.time_s[0] == 0
        assert list(log.time_s) == sorted(log.time_s)


def test_reading_text_loads_no_heavy_library():
    code = "import sys, sequencer.cli.import_log; print({'pandas', 'numpy', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
