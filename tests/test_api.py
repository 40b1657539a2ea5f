"""The public Python API. What these tests use has been released, and must go on working."""

import pytest

import sequencer

WORKFLOW = """
name: Short
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
params: {amps: {default: 1 A, max: 5 A}}
steps: [{type: cycle, times: 2, steps: [{type: discharge, current: $amps, timeout: 3 min}]}]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "short.yaml").write_text(WORKFLOW, encoding="utf-8")
    return tmp_path / "short.yaml"


def test_a_workflow_is_loaded_simulated_and_read_as_data_frames(path, tmp_path):
    workflow = sequencer.load_workflow(path, params={"amps": 2})
    assert (workflow.name, workflow.params, workflow.warnings) == ("Short", {"amps": "2"}, ())
    assert "current 2 A" in str(workflow)
    run = sequencer.open_run(folder=sequencer.simulate(workflow, out=tmp_path, serial="007").folder)
    assert (run.summary()["status"], run.summary()["simulated"]) == ("completed", True)
    assert list(run.cycles_frame()["capacity_ah"]) == pytest.approx([0.1, 0.1], rel=0.001)
    assert list(run.steps_frame()["end"]) == ["timeout", "timeout"]
    assert "step_started" in set(run.events_frame()["kind"])
    assert run.samples()["current_a"].median() == pytest.approx(-2, abs=0.002)
    columns = ["time_s", "step", "cycle", "voltage_v", "current_a", "temperature_c", "charge_ah", "energy_wh"]
    assert set(columns) <= set(run.samples(raw=True))
    assert run.cell_samples().empty


def test_bad_input_raises_one_error_with_every_problem(path):
    with pytest.raises(sequencer.InputError) as caught:
        sequencer.load_workflow(path, params={"amps": "6 A", "volts": 1})
    assert len(caught.value.problems) == 2
    assert "5 A or less" in str(caught.value)
    with pytest.raises(sequencer.InputError, match="is not a run"):
        sequencer.open_run(path.parent)


def test_the_public_names_are_these_and_no_more():
    assert sequencer.__all__ == [
        "InputError",
        "Run",
        "Workflow",
        "__version__",
        "load_workflow",
        "open_run",
        "simulate",
    ]
    assert all(hasattr(sequencer, name) for name in sequencer.__all__)
