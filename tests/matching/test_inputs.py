"""Modules read from lists and from runs."""

import pytest
from openpyxl import Workbook

from sequencer.engine.results import Row, StepResult
from sequencer.matching.inputs import read_modules
from sequencer.matching.module import SelfDischarge
from sequencer.record.schema import Label, RunInfo
from sequencer.record.writer import RunWriter
from sequencer.workflow.problems import InputError

EXPECTED = [("007", 5.81, 0.0205), ("12E3", 6.1, 0.019)]


def listed(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "modules.csv"
    path.write_text(text, encoding=encoding)
    return read_modules([path])


def figures(modules):
    return [(module.serial, module.capacity_ah, module.resistance_ohm) for module in modules]


@pytest.mark.parametrize(
    "text",
    [
        "serial,capacity_ah,resistance_ohm\n007,5.81,0.0205\n12E3,6.1,0.019\n",
        "Batch 4\n\nNo;Serial No.;Capacity [mAh];IR (mΩ)\n1;007;5810;20,5\n2;12E3;6100;19\n",
        "ID\tCapacity\tResistance\n007\t5810 mAh\t20.5 mOhm\n12E3\t6.1 Ah\t0.019 Ω\n",
        "Module,Capacity,Resistance\n,mAh,mohm\n007,5810,20.5\n12E3,6100,19\n",
        "SerialNumber,CapacitymAh,ResistancemOhm\n007,5810,20.5\n12E3,6100,19\n",
        "cell,mAh,mΩ\n,-,-\n007,5810,20.5\n12E3,6100,19\n",
        'S/N,Rated capacity (Ah),Measured capacity (mAh),R/mΩ\n007,6.5,"5,810",20.5\n12E3,6.5,"6,100",19\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_units_come_from_headings_or_cells_and_serials_stay_text(tmp_path, text, encoding):
    modules, notes = listed(tmp_path, text, encoding)
    assert (figures(modules), notes) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("rows", "units"),
    [("007,5.81,20.5\n12E3,6.1,19", ("Ah", "mΩ")), ("007,5810,0.0205\n12E3,6100,0.019", ("mAh", "Ω"))],
)
def test_a_unit_that_was_assumed_is_said(tmp_path, rows, units):
    modules, notes = listed(tmp_path, f"serial,capacity,resistance\n{rows}\n")
    assert figures(modules) == EXPECTED
    assert all(f"read as {unit}." in note for unit, note in zip(units, notes, strict=True))


def test_a_workbook_is_read_and_its_summary_row_is_no_module(tmp_path):
    book = Workbook()
    for row in (
        ["Serial", "Capacity (Ah)", "Resistance (mΩ)", "Self-discharge (%/month)"],
        ["007", 5.81, 20.5, 3],
        ["12E3", 6.1, 19, None],
        ["Average", 5.955, 19.75, 3],
    ):
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    modules, notes = read_modules([tmp_path / "list.xlsx"])
    assert figures(modules) == EXPECTED
    assert [module.self_discharge for module in modules] == [SelfDischarge(0.1, "%/day"), None]
    assert notes == ['list.xlsx: line 4 ("Average") is not a module, and was left out.']


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("serial,capacity\nA,280\nB,275\n", ':1: the unit of "capacity" is not clear'),
        ("serial,capacity\nA,5.8\nB,5900 mAh\n", "is not clear"),
        ("serial,capacity (Wh)\nA,40\n", '"wh" is not a unit of capacity'),
        ("serial,capacity (Ah)\nA,5.8\nB,dead\n", ':3: the capacity "dead" is not a number'),
        ("serial,capacity (Ah)\nA,5800\n", "reads as 5800 Ah"),
        ("serial;capacity (mAh)\nA;5.800\n", "no thousands separator"),
        ("serial,capacity (Ah),ir (mΩ)\nA,5.8,0\n", "cannot be zero"),
        ("serial,capacity (Ah),ir (mΩ)\nA,5.8,20\nB,5,8,20\n", ":3: this row has 4 cells"),
        ("serial,capacity (Ah),ir (mΩ)\nA,5.8,20\n,5.8,20\n", ":3: this row has no serial"),
        ("serial,capacity 1,capacity 2\nA,5.8,5.9\n", "could each be the capacity"),
        ("serial,volts\nA,7.2\n", "no column for the capacity"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        listed(tmp_path, text)


CHARGE = {"type": "charge", "direction": 1, "end": "delta_v"}


def discharge(ah, end="min_voltage", **more):
    return {"type": "discharge", "direction": -1, "end": end, "charge_ah": ah, "duration_s": ah * 600} | more


def ir(ohm):
    return {"type": "ir", "direction": -1, "end": "done", "details": {"resistance_ohm": ohm}}


def record(out, steps, *, serial="A", day=1, source="run", rows=()):
    info = RunInfo(
        "test", source, f"2026-01-0{day}T10:00:00+00:00", "1", Label(serial=serial), status="completed"
    )
    writer = RunWriter.create(out, info, durable=False)
    usual = {"name": None, "cycle": None, "start_s": 0.0}
    writer.write(steps=[StepResult(number=n, **usual | step) for n, step in enumerate(steps, 1)], rows=rows)
    writer.close()
    return writer.folder


@pytest.mark.parametrize(
    ("steps", "expected_ah"),
    [
        (
            [discharge(2), CHARGE, discharge(5), CHARGE, discharge(5.5), CHARGE, discharge(3, "max_charge")],
            5.5,
        ),
        ([CHARGE, discharge(5, name="capacity"), CHARGE, discharge(3)], 5),
        ([CHARGE, discharge(5), CHARGE, discharge(1, "aborted", name="capacity")], 5),
        ([CHARGE, discharge(2, "timeout"), ir(0.02), discharge(3.5)], 5.5),
        ([CHARGE, discharge(2, "timeout")], None),
    ],
)
def test_capacity_is_the_last_whole_discharge_that_ended_on_voltage(tmp_path, steps, expected_ah):
    [module], _ = read_modules([record(tmp_path, steps)])
    assert module.capacity_ah == expected_ah


def test_an_imported_log_gives_its_last_discharge_that_reached_the_end_voltage(tmp_path):
    steps = [CHARGE, discharge(5, "done", end_v=6.01), CHARGE, discharge(2, "end_of_log", end_v=7.3)]
    [module], notes = read_modules([record(tmp_path, steps, source="import")])
    assert (module.capacity_ah, notes) == (5, [])
    _, notes = read_modules([record(tmp_path, steps[2:], source="import")])
    assert notes == ["The log ends with the discharge, so check that it is whole for: A."]


def test_runs_of_one_serial_are_merged_and_simulated_ones_never_pass_for_real(tmp_path):
    record(tmp_path, [CHARGE, discharge(4), ir(0.03)])
    record(tmp_path, [CHARGE, discharge(5)], day=2)
    record(tmp_path, [ir(0.02)], day=3)
    record(tmp_path, [CHARGE, discharge(6)], day=4, source="simulate")
    record(tmp_path, [discharge(3)], serial="B", day=5, source="simulate")
    for path in (tmp_path, tmp_path / "2026*"):
        modules, notes = read_modules([path])
        assert figures(modules) == [("A", 5, 0.02), ("B", 3, None)]
        assert [module.simulated for module in modules] == [False, True]
        assert notes == [
            "Simulated runs were left out beside real ones for: A.",
            "No charge came before the discharge, so capacity may be low for: B.",
        ]


@pytest.mark.parametrize(
    ("before", "expected"), [(CHARGE, SelfDischarge(12, "mV/day")), (discharge(5), None)]
)
def test_self_discharge_is_the_slope_of_a_long_stand_once_it_has_settled(tmp_path, before, expected):
    stand = {"type": "wait", "direction": 0, "end": "timeout", "duration_s": 48 * 3600}
    rows = [Row(h * 3600.0, 2, 8.2 + 0.3 * 0.5**h - 0.0005 * h, 0.0, None, 0.0, 0.0) for h in range(49)]
    [module], _ = read_modules([record(tmp_path, [before, stand], rows=rows)])
    assert module.self_discharge == expected


def test_the_demo_and_replays_do_not_become_modules_beside_those_on_the_shelf(tmp_path):
    demo = record(tmp_path, [CHARGE, discharge(6)], serial="", source="simulate")
    assert figures(read_modules([tmp_path])[0]) == [(demo.name, 6, None)]
    replay = record(tmp_path, [CHARGE, discharge(6)], serial="", day=2, source="replay")
    record(tmp_path, [CHARGE, discharge(5)], day=3)
    modules, notes = read_modules([tmp_path])
    assert figures(modules) == [("A", 5, None)]
    assert notes == [f"Simulations and replays with no serial were left out: {demo.name}, {replay.name}."]
