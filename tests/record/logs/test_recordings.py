"""Real recordings, against their instruments' own counters."""

import json
from itertools import groupby

import pytest

from sequencer.record.logs import read_curves, read_log

NIMH = [
    "akkumaster-5s-aa-noisy-charge",
    "akkumaster-4s-aa-slow-charge",
    "mc3000-1s-aa-charge-temperature",
    "ultraduo-4s-charge-pauses-temperature",
    "ultramat-4s-quantised-charge",
    "polaron-5s-early-false-peak",
    "icharger-6s-module-20a-discharge",
]
CYCLERS = [
    "maccor-cccv-cycles.078",
    "bitrode-leaf-cccv-1c.csv",
    "neware-nested-export.csv",
    "biologic-decimal-comma.mpt",
    "bdf-phone-cell-cv-taper.bdf.csv",
    "bdf-pouch-rate-time-glitch.bdf.csv",
]


@pytest.fixture
def trace(shared):
    entries = json.loads((shared / "traces/manifest.json").read_text(encoding="utf-8"))["files"]
    return lambda name: (shared / "traces" / name, next(e["expected"] for e in entries if e["file"] == name))


def counted(step, unit):
    if f"m{unit}" in step:
        return step[f"m{unit}"]["value"] / 1000
    return abs(step.get(unit, step.get(f"integrated_{unit}"))["value"])


@pytest.mark.parametrize("name", NIMH)
def test_a_hobby_chargers_log_is_one_step_within_1_percent_of_its_counter(imported, trace, name):
    path, expected = trace(f"nimh/{name}.csv")
    (step,) = imported(path)["steps"]
    assert step["type"] == name.rpartition("-")[2].replace("temperature", "charge").replace("peak", "charge")
    assert step["charge_ah"] == pytest.approx(expected["final_mAh"]["value"] / 1000, rel=0.01)
    assert step["energy_wh"] == pytest.approx(expected["integrated_Wh"]["value"], rel=0.01)


@pytest.mark.parametrize("name", CYCLERS)
def test_a_cyclers_steps_are_within_half_a_percent_of_its_counters(imported, trace, name):
    path, expected = trace(f"cycler/{name}")
    wanted = []
    for direction, same in groupby(expected["steps"], key=lambda step: step["direction"]):
        steps = list(same)
        sums = (sum(counted(step, unit) for step in steps) for unit in ("Ah", "Wh"))
        wanted.append((direction, *(pytest.approx(total, rel=0.005) for total in sums)))
    steps = imported(path)["steps"]
    assert [(s["type"], s["charge_ah"], s["energy_wh"]) for s in steps if s["type"] != "wait"] == wanted


def test_a_voltage_that_relaxes_after_a_fast_charge_is_not_taken_for_a_discharge(imported, trace):
    path, expected = trace("cycler/arbin-lfp-fast-charge.csv")
    (step,) = imported(path)["steps"]
    assert step["type"] == "charge"
    assert step["charge_ah"] == pytest.approx(expected["Ah"]["value"], rel=0.005)
    assert step["energy_wh"] == pytest.approx(expected["Wh"]["value"], rel=0.005)


def test_the_loads_log_is_a_discharge_though_its_current_is_positive(imported, shared):
    result = imported(shared / "samples/PLI_2016-02-04-01-02-33.CSV")
    assert [step["type"] for step in result["steps"]] == ["wait", "discharge", "wait"]
    assert result["steps"][1]["charge_ah"] == pytest.approx(0.02199, rel=0.015)
    assert result["steps"][1]["energy_wh"] == pytest.approx(0.24014, rel=0.015)
    assert "positive current is a discharge" in result["said"]
    assert "2016-02-04_010233" in result["run"]


def test_pulses_keep_their_first_and_last_intervals_and_start_no_cycles(imported, trace):
    steps = imported(trace("pulse/bitrode-leaf-hppc-25c.csv")[0])["steps"]
    pulses = [step for step in steps if step["type"] == "discharge" and step["duration_s"] < 60]
    assert [step["charge_ah"] for step in pulses] == pytest.approx([30 * 30 / 3600] * 3, rel=0.001)
    assert {step["cycle"] for step in steps} == {1}


def test_a_log_with_no_header_needs_columns(imported, trace):
    path, expected = trace("pulse/rigol-dl3021-cell-pulses.csv")
    assert "--columns" in imported(path)["reason"]
    steps = imported(path, "--columns", "-,time,-,voltage,current")["steps"]
    assert [step["type"] for step in steps] == ["wait", "discharge"] * 3 + ["wait"]
    assert sum(s["charge_ah"] for s in steps) == pytest.approx(
        expected["final_mAh"]["value"] / 1000, rel=0.005
    )


def test_a_column_of_zeros_is_no_temperature(trace):
    assert read_log(trace("nimh/icharger-6s-module-20a-discharge.csv")[0]).temperature_c is None
    assert read_log(trace("nimh/polaron-5s-early-false-peak.csv")[0]).temperature_c[0] == 42.3


def test_ten_curves_give_the_tracers_own_figures(imported, trace):
    path, expected = trace("solar/module-36-cell-outdoor-curves.csv")
    assert [len(curve) for curve in read_curves(path)] == [56] * 10
    for step, curve in zip(imported(path)["steps"], expected["curves"], strict=True):
        assert step["type"] == "solar"
        for key, name in (("voc_v", "Voc_V"), ("isc_a", "Isc_A"), ("pmp_w", "Pmp_W")):
            assert step[key] == pytest.approx(curve[name]["value"], rel=0.002)


def test_a_shaded_panel_gives_the_higher_of_its_two_peaks(imported, trace):
    path, expected = trace("solar/module-shaded-two-peaks.csv")
    (step,) = imported(path)["steps"]
    for name in ("Voc_V", "Isc_A", "Pmp_W", "Vmp_V", "Imp_A"):
        assert step[name.lower()] == pytest.approx(expected[name]["value"], rel=0.001)
