import json
from dataclasses import replace

import pytest

from devices.models.panel import MeasuredPanel, Panel, daylight
from devices.models.resistive import ResistiveSource
from sequencer.cli.main import main
from sequencer.record.logs import read_curves
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import Rig, Unit
from tests.runs import plan_of, simulated
from tests.steps.lagging_load import lagging

WITH_CV = Rig(use="simulate", load=Unit("load", "kp184", 150, 40, 400, 1.0))
CC_ONLY = replace(WITH_CV, load=replace(WITH_CV.load, modes=frozenset({"cc"})))
either_load = pytest.mark.parametrize("rig", [WITH_CV, CC_ONLY], ids=["cv", "cc"])


def sweep(source, keys="", rig=WITH_CV):
    outcome = simulated(f"- {{type: solar, {keys}}}", None, source=source, rig=rig)
    assert outcome.status == "completed", outcome.reason
    return outcome.steps[0].details


def measured_curves(shared):
    """Each curve, with the Pmp, Voc and Isc that came with it."""
    for entry in json.loads((shared / "traces/manifest.json").read_text(encoding="utf-8"))["files"]:
        if entry["file"].startswith("solar/"):
            curves = read_curves(shared / "traces" / entry["file"])
            for curve, known in zip(
                curves, entry["expected"].get("curves", [entry["expected"]]), strict=True
            ):
                yield curve, [known[name]["value"] for name in ("Pmp_W", "Voc_V", "Isc_A")]


@either_load
def test_measured_curves_give_their_own_figures_within_one_percent(shared, rig):
    curves = list(measured_curves(shared))
    assert len(curves) == 11
    for curve, known in curves:
        found = sweep(MeasuredPanel(curve), "step: 0.25 V", rig)
        assert [found["pmp_w"], found["voc_v"], found["isc_a"]] == pytest.approx(known, rel=0.01)
        assert not found["light_changed"]


@either_load
def test_a_shaded_panel_gives_its_higher_peak(rig):
    shaded = MeasuredPanel([(0, 4), (10, 3.9), (11, 2.02), (20, 2), (22, 0)])
    found = sweep(shaded, "step: 0.1", rig)
    assert (found["pmp_w"], found["vmp_v"]) == pytest.approx((40, 20), rel=0.01)


@either_load
def test_a_straight_line_gives_the_figures_of_ohms_law(rig):
    found = sweep(ResistiveSource(20, 4), rig=rig)
    figures = [found[name] for name in ("voc_v", "isc_a", "pmp_w", "fill_factor")]
    assert figures == pytest.approx([20, 5, 25, 0.25], rel=0.003)
    # No point is anywhere near 5 A, so that was extrapolated.
    assert max(current_a for _, current_a in found["curve"]) < 4.76
    assert "whole curve" not in found["remark"]


def test_the_usual_sweep_runs_from_1_1_volts_to_open_circuit():
    curve = sweep(Panel(21.6, 6.1))["curve"]
    assert curve[0][0] == pytest.approx(1.1, abs=0.002)
    assert curve[-1] == pytest.approx([21.6, 0], abs=0.002)
    assert len(curve) == 81


def test_start_stop_step_and_step_time_are_kept():
    text = "- {type: solar, start: 2 V, stop: 5 V, step: 1 V, step_time: 3 s}"
    [step] = simulated(text, None, source=Panel(21.6, 6.1)).steps
    assert [voltage_v for voltage_v, _ in step.details["curve"]] == pytest.approx([2, 3, 4, 5], abs=0.002)
    # Voc, four points, and the first again.
    assert step.duration_s == pytest.approx(18)
    assert "did not cover the whole curve" in step.details["remark"]


@either_load
@pytest.mark.parametrize(
    "light",
    [lambda s: 1 - s / 800, lambda s: 0.7 if 20 < s < 30 else 1, lambda s: 1 if s < 30 else 0],
    ids=["fading", "passing cloud", "covered"],
)
def test_changing_light_is_flagged(light, rig):
    found = sweep(Panel(21.6, 6.1, light), rig=rig)
    assert found["light_changed"]
    assert "the light changed" in found["remark"]


@either_load
@pytest.mark.parametrize("source", [Panel(21.6, 6.1, lambda s: 0), ResistiveSource(12, 1e5)])
def test_darkness_is_a_result(source, rig):
    found = sweep(source, rig=rig)
    assert (found["dark"], found["pmp_w"], found["isc_a"], found["curve"]) == (True, 0, 0, [])


def test_a_day_of_sweeps_follows_the_sun():
    text = "- {type: cycle, every: 1 h, times: 24, steps: [{type: solar}]}"
    outcome = simulated(text, None, source=Panel(21.6, 6.1, daylight(start_h=0.5)), period_s=10)
    assert outcome.status == "completed"
    assert [step.start_s for step in outcome.steps] == pytest.approx([3600 * n for n in range(24)], abs=0.02)
    assert [step.details["dark"] for step in outcome.steps] == [True] * 6 + [False] * 12 + [True] * 6
    # At 11:30 the sun is 7.5° from its highest.
    assert max(step.details["isc_a"] for step in outcome.steps) == pytest.approx(6.1 * 0.9914, rel=0.005)


def test_an_interrupted_sweep_starts_again():
    panel = Panel(21.6, 6.1, lambda s: 1 if s < 40 else 0.5)
    at = {30: lambda engine: engine.hold("operator"), 50: lambda engine: engine.release("operator")}
    found = lagging("- {type: solar}", panel, at=at).steps[0].details
    assert found["isc_a"] == pytest.approx(3.05, rel=0.005)
    assert (len(found["curve"]), found["light_changed"]) == (81, False)


def test_a_sweep_cut_short_keeps_its_points_but_claims_no_maximum():
    found = sweep(Panel(21.6, 6.1), "timeout: 20.5 s")
    assert len(found["curve"]) == 19
    assert "pmp_w" not in found


@pytest.mark.parametrize(
    ("keys", "battery", "rig", "complaint"),
    [
        ("start: 0.5", None, WITH_CV, "cannot pull a panel below 1 V"),
        ("start: 5, stop: 4", None, WITH_CV, "stop is not above start"),
        ("stop: 200", None, WITH_CV, "rated for"),
        ("step: 1 mV", None, WITH_CV, "too low"),
        ("", "nimh:6:6.5Ah", WITH_CV, "would ruin a battery"),
        ("", None, Rig(use="replay"), "cannot be replayed"),
    ],
)
def test_check_refuses(keys, battery, rig, complaint):
    with pytest.raises(InputError, match=complaint):
        plan_of(f"- {{type: solar, {keys}}}", battery, rig)


def test_results_are_in_the_json_and_the_workbook(tmp_path, capsys):
    from openpyxl import load_workbook

    (tmp_path / "sweep.yaml").write_text("- {type: solar, expect: pmp_w > 20}", encoding="utf-8")
    args = [
        "simulate",
        str(tmp_path / "sweep.yaml"),
        "--source",
        "panel:20:2",
        "--out",
        str(tmp_path),
        "--json",
    ]
    assert main(args) == 0
    [step] = json.loads(capsys.readouterr().out)["steps"]
    assert (step["voc_v"], step["isc_a"]) == pytest.approx((20, 2), rel=0.002)
    assert step["pmp_w"] == pytest.approx(step["vmp_v"] * step["imp_a"])
    [path] = tmp_path.glob("*/*.xlsx")
    cells = [value for sheet in load_workbook(path) for row in sheet.values for value in row]
    assert {step["pmp_w"], step["fill_factor"], *step["curve"][40]} <= set(cells)
