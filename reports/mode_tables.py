"""The results of each test mode, as tables."""

from collections.abc import Sequence
from datetime import timedelta

from reports import palette, wording
from reports.run_tables import CYCLE, STEP, check, clock, went_wrong
from reports.table import DATE_TIME, DURATION, PERCENT, TENTHS, VOLTS, WHOLE, Column, Table, decimals_for
from sequencer.record.reader import Run, StepResult

MILLIOHMS = "0.00"
_RESISTANCE = [
    Column("OCV (V)", 10, VOLTS),
    Column("Resistance (mΩ)", 14, MILLIOHMS),
    Column("± (mΩ)", 9, MILLIOHMS),
    Column("Current 1 (A)", 12, VOLTS),
    Column("Current 2 (A)", 12, VOLTS),
]
_UNCERTAINTY_NOTE = "± is the uncertainty that follows from the instrument's accuracy."


def pulse_tests(run: Run) -> list[StepResult]:
    return [step for step in run.steps if step.details.get("resistance_ohm") is not None]


def sweeps(run: Run) -> list[StepResult]:
    return [step for step in run.steps if step.type == "solar" and step.details.keys() & {"pmp_w", "dark"}]


def milliohms(ohms: float | None) -> float | None:
    return None if ohms is None else ohms * 1000


def resistance(run: Run) -> Table:
    columns = [
        *(STEP, CYCLE, *_RESISTANCE),
        *(Column(f"Voltage {n} (V)", 12, VOLTS) for n in (1, 2)),
        *(Column(f"Time {n} (s)", 10, TENTHS) for n in (1, 2)),
        *(Column("Remote sense", 11), Column("Preset", 14), Column("Remarks", 32)),
    ]
    tests = pulse_tests(run)
    rows = [
        (
            *(step.number, step.cycle, *_resistance_figures(step)),
            *(step.details.get(key) for key in ("v1_v", "v2_v", "time1_s", "time2_s")),
            {True: "on", False: "off", None: None}[step.details.get("remote_sense")],
            *(step.details.get("preset"), resistance_remarks(step)),
        )
        for step in tests
    ]
    fills = {n: fill for n, step in enumerate(tests) if (fill := _resistance_fill(step))}
    return Table("Internal resistance", columns, rows, fills, _UNCERTAINTY_NOTE).without()


def resistance_list(runs: Sequence[Run]) -> Table:
    columns = [
        *(Column("No.", 7, WHOLE), Column("Brand", 14), Column("Model", 16), Column("Serial", 18)),
        *(Column("Measured", 21, DATE_TIME), *_RESISTANCE, Column("Remarks", 34)),
    ]
    rows: list[Sequence[object]] = []
    fills = {}
    for run in runs:
        label = run.info.label
        # Without a serial, only its folder tells a run from the others.
        serial = label.serial or f"({wording.folder_name(run)})"
        tests: Sequence[StepResult | None] = pulse_tests(run)
        for step in tests or [None]:
            said = resistance_remarks(step) if step else "No resistance was measured"
            if fill := _resistance_fill(step) if step else palette.CAUTION:
                fills[len(rows)] = fill
            rows.append(
                (
                    *(len(rows) + 1, label.brand, label.model, serial),
                    clock(run, step.start_s if step else 0),
                    *(_resistance_figures(step) if step else [None] * len(_RESISTANCE)),
                    "; ".join(filter(None, (said, wording.stamp([run]).lower(), label.comment))),
                )
            )
    return Table("Resistance list", columns, rows, fills, _UNCERTAINTY_NOTE).without()


def _resistance_figures(step: StepResult) -> list[float | None]:
    found = step.details.get
    ohms = [milliohms(found("resistance_ohm")), milliohms(found("uncertainty_ohm"))]
    return [found("ocv_v"), *ohms, found("i1_a"), found("i2_a")]


def resistance_remarks(step: StepResult) -> str:
    swamped = "The uncertainty swamps the result" if step.details.get("uncertain") else ""
    return "; ".join(filter(None, (swamped, check(step))))


def _resistance_fill(step: StepResult) -> str:
    return palette.BAD if went_wrong(step) else palette.CAUTION if step.details.get("uncertain") else ""


def resistance_by_soc(steps: Sequence[StepResult]) -> Table:
    points = [(step, point) for step in steps for point in step.details.get("resistance_by_soc") or ()]
    columns = [
        *(STEP, CYCLE, Column("State of charge", 12, "0%")),
        Column("Discharged (Ah)", 14, decimals_for(point.get("charge_ah") for _, point in points)),
        *(Column("Voltage (V)", 12, VOLTS), *_RESISTANCE[1:3]),
    ]
    rows = [
        (
            *(step.number, step.cycle, point.get("soc"), point.get("charge_ah"), point.get("voltage_v")),
            *(milliohms(point.get("resistance_ohm")), milliohms(point.get("uncertainty_ohm"))),
        )
        for step, point in points
    ]
    return Table("Resistance against state of charge", columns, rows, note=_UNCERTAINTY_NOTE).without()


def program_phases(steps: Sequence[StepResult]) -> Table:
    phases = [(step, phase) for step in steps for phase in step.details.get("phases") or ()]
    columns = [
        *(STEP, Column("Phase", 13), Column("Start", 10, DURATION), Column("Duration", 10, DURATION)),
        Column("Charge (Ah)", 13, decimals_for(phase["charge_ah"] for _, phase in phases)),
        Column("Energy (Wh)", 13, decimals_for((phase["energy_wh"] for _, phase in phases), 2)),
        *(Column("Start (V)", 10, VOLTS), Column("End (V)", 9, VOLTS), Column("Remarks", 14)),
    ]
    rows = [
        (
            *(
                step.number,
                phase["phase"],
                *(timedelta(seconds=phase[key]) for key in ("start_s", "duration_s")),
            ),
            *(phase[key] for key in ("charge_ah", "energy_wh", "start_v", "end_v")),
            "" if phase["whole"] else "Not finished",
        )
        for step, phase in phases
    ]
    return Table("The charger's own charges and discharges", columns, rows).without()


def solar(run: Run) -> Table:
    figures = {
        "voc_v": "Voc (V)",
        "isc_a": "Isc (A)",
        "pmp_w": "Pmp (W)",
        "vmp_v": "Vmp (V)",
        "imp_a": "Imp (A)",
    }
    columns = [
        *(STEP, Column("Time", 21, DATE_TIME), *(Column(name, 11, VOLTS) for name in figures.values())),
        *(Column("Fill factor", 11, PERCENT), Column("Remarks", 34)),
    ]
    found = sweeps(run)
    rows = [
        (
            *(step.number, clock(run, step.start_s)),
            *(step.details.get(key) for key in (*figures, "fill_factor")),
            sweep_remarks(step),
        )
        for step in found
    ]
    fills = {n: palette.CAUTION for n, step in enumerate(found) if step.details.get("light_changed")}
    return Table("Solar sweeps", columns, rows, fills).without()


def sweep_remarks(step: StepResult) -> str:
    flags = {"dark": "Dark", "light_changed": "The light changed during the sweep"}
    return "; ".join(filter(None, [*(flags[key] for key in flags if step.details.get(key)), check(step)]))


def sweep_points(run: Run) -> Table:
    columns = [STEP, Column("Voltage (V)", 13, VOLTS), Column("Current (A)", 13, "0.0000")]
    rows = [(step.number, *point[:2]) for step in sweeps(run) for point in step.details.get("curve") or ()]
    return Table("Points of the sweeps", columns, rows)


def cells(run: Run) -> Table:
    columns = [
        Column("Cell", 8, WHOLE),
        *(Column(f"{name} (V)", 13, VOLTS) for name in ("Start", "End", "Lowest", "Highest")),
        *(Column("Max (°C)", 12, TENTHS), Column("Bypassed for", 15, DURATION)),
    ]
    found = run.cells_frame().itertuples(index=False) if run.cell_sample_count else ()
    return Table("Cells", columns, [(*row[:-1], timedelta(seconds=row[-1])) for row in found]).without()
