import json

import pytest

from tests.engine.charges import Charge
from tests.workflow.checking import sequencer, write


@pytest.fixture
def replay(tmp_path):
    def run(workflow, log, *words):
        path = write(tmp_path / "w.yaml", workflow)
        return sequencer("replay", path, log, "--out", tmp_path / "runs", "--json", "--no-report", *words)

    return run


@pytest.mark.parametrize("index", range(7))
def test_a_real_recording_ends_after_its_peak_and_agrees_with_the_instruments_counter(shared, replay, index):
    files = json.loads((shared / "traces/manifest.json").read_text(encoding="utf-8"))["files"]
    entry = [entry for entry in files if entry["file"].startswith("nimh/")][index]
    expected = {key: value["value"] for key, value in entry["expected"].items()}
    log, battery = shared / "traces" / entry["file"], ["--battery", f"nimh:{entry['cells']}:6.5Ah"]
    if charges := "peak_time_range_s" in expected:
        # The second step takes in the rest of the log.
        workflow = "- {type: charge, delta_v: 5 mV/cell}\n- {type: charge, timeout: 9 h}"
    else:
        workflow = "- {type: discharge, timeout: 9 h}"
    done = replay(workflow, log, *battery, "--sample-period", "1min")
    assert done.status == 0, done.err
    steps = done.json["steps"]
    assert sum(step["charge_ah"] for step in steps) == pytest.approx(expected["final_mAh"] / 1000, rel=0.01)
    if charges:
        assert steps[0]["duration_s"] >= expected["peak_time_range_s"][1]
        assert steps[0]["end"] == "delta_v" or expected["drop_at_end_mV_per_cell"] < 8


def log_of(tmp_path, rows):
    lines = ["time_s,voltage_V,current_A", *(f"{t},{v:.3f},{a}" for t, v, a in rows)]
    return write(tmp_path / "log.csv", "\n".join(lines))


def test_a_log_that_starts_and_ends_at_rest_ends_by_its_fall_whatever_the_setpoints(tmp_path, replay):
    rows, peak_at_s = Charge(period_s=10, lead_in_s=600, changes=((4800, 1e9, 0.0),)).record()
    workflow = (
        "- {type: charge, current: 0.1 A, voltage: 5 V, delta_v: 5 mV/cell}\n- {type: wait, timeout: 1 d}"
    )
    done = replay(workflow, log_of(tmp_path, rows), "--battery", "nimh:4:2Ah")
    charge, wait = done.json["steps"]
    assert (done.status, charge["end"], wait["end"]) == (0, "delta_v", "end_of_log")
    assert peak_at_s < charge["duration_s"] < peak_at_s + 300
    assert charge["peak_v"] == pytest.approx(6.0, abs=0.005)


def test_a_limit_aborts_a_replay(tmp_path, replay):
    log = log_of(tmp_path, [(t, 5.5 + t / 100, 1) for t in range(100)])
    done = replay("limits: {max_voltage: 6}\nsteps: [{type: charge, timeout: 1 h}]", log)
    assert (done.status, done.json["steps"][0]["end"]) == (3, "aborted")


def test_an_end_that_the_log_cannot_show_is_refused(tmp_path, replay):
    done = replay(
        "- {type: charge, temperature_rise: 1}", log_of(tmp_path, [(t, 5.5 + t / 10, 1) for t in range(9)])
    )
    assert done.status == 2 and "no temperature column" in done.err
    assert not (tmp_path / "runs").exists()
