"""`charge` with `balance`, a supply set by hand, and limits on single cells, on the model."""

import json
from pathlib import Path

import pytest

from devices.models.pack import Pack
from sequencer.cli.main import main
from sequencer.engine.engine import Engine
from sequencer.engine.results import Cell
from sequencer.engine.signals import Sample
from sequencer.station.bench import load_bench, parse_bench
from sequencer.station.senses import build_rig
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import locate
from tests.runs import plan_of, simulated

PACK = "lifepo4:3:60Ah"
PIT = load_bench("pit-station").text
JBD = """
devices:
  psu: {driver: riden, port: a}
  load: {driver: kp184, port: b}
  bms: {driver: jbd, port: c}
"""


def bundled(name):
    return locate(name).read_text(encoding="utf-8")


def rig_of(text):
    bench = parse_bench(text, Path("bench.yaml"))
    return build_rig(bench, bench.channel(None), "check")


def bypassed_after(readings, balance="{time: 1 min}"):
    """One reading a second, from a monitor that shows at once what it was told."""
    engine = Engine(
        plan_of(f"- {{type: charge, current: 9, max_cell_voltage: 3.6, balance: {balance}}}", PACK)
    )
    seen = []
    for time_s, voltages_v in enumerate(readings):
        output = engine.output
        cells = tuple(Cell(v, 22.0, n in output.bypass, 1.0) for n, v in enumerate(voltages_v, 1))
        engine.tick(time_s, Sample(time_s, sum(voltages_v), output.value, 22.0, output.epoch, cells=cells))
        seen.append(set(engine.output.bypass))
    assert engine.status is None
    return seen


def test_only_a_cell_more_than_the_threshold_above_the_lowest_is_bypassed():
    assert bypassed_after([(3.300, 3.350, 3.351)] * 4)[-1] == {3}


def test_one_wild_reading_starts_no_bypass():
    level = [(3.3, 3.3, 3.3)] * 3
    assert not any(bypassed_after([*level, (3.3, 3.1, 3.3), *level]))


def test_a_bypassed_cell_is_no_yardstick_and_stays_bypassed_for_the_set_time():
    seen = bypassed_after([(3.3, 3.3, 3.4)] * 3 + [(3.3, 3.3, 3.2)] * 60)
    assert seen == [set()] * 2 + [{3}] * 60 + [set()]


def test_a_cell_that_is_still_ahead_is_bypassed_again():
    seen = bypassed_after([(3.3, 3.3, 3.4)] * 20, "{time: 10 s}")
    assert seen[11:15] == [{3}, set(), set(), {3}]


def test_the_bundled_workflow_balances_eight_cells_from_100_mv_to_under_the_threshold(tmp_path, capsys):
    flags = ["--json", "--no-report", "--sample-period", "10s", "--out", str(tmp_path)]
    assert main(["simulate", "balance-pack", *flags]) == 0
    charge, rest = json.loads(capsys.readouterr().out)["steps"]
    assert charge["end"] == "max_cell_voltage"
    assert charge["start_spread_v"] == pytest.approx(0.100, abs=0.002)
    assert rest["end_spread_v"] < 0.050


def test_without_balance_the_same_workflow_fails():
    text = "".join(line for line in bundled("balance-pack").splitlines(True) if " balance: " not in line)
    outcome = simulated(text, None, period_s=30)
    assert outcome.status == "failed"
    assert outcome.steps[1].details["end_spread_v"] > 0.08


def test_the_emptiest_cell_ends_a_discharge_and_is_named():
    pack = Pack("lifepo4", 4, 10, seed=3)
    text = "- {type: discharge, current: 2 A, min_cell_voltage: 2.8 V}"
    (step,) = simulated(text, "lifepo4:4:10Ah", source=pack, period_s=5).steps
    socs = pack.cell_socs()
    assert (step.end, step.details["end_cell"]) == ("min_cell_voltage", socs.index(min(socs)) + 1)
    assert step.end_v > 4 * 3.0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("cell_voltage", "6 V"),
        ("temperature_limit", "1000 °C"),
        ("current_limit", "100 A"),
        ("bypass_threshold", "-10 mV"),
        ("bypass_time", "-10 min"),
    ],
)
def test_a_setting_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f'"{name}" is {value}, outside its range'):
        plan_of(bundled("pit-station-charge"), rig=rig_of(PIT), **{name: value})


@pytest.mark.parametrize(
    ("bench", "keys", "message"),
    [
        (PIT, "current: 10 A, timeout: 1 h", "current 10 A cannot be given.*set by hand to 20 A"),
        (PIT, "voltage: 10 V, timeout: 1 h", "voltage 10 V cannot be given.*set by hand to 11 V"),
        (PIT.replace("11 V", "12 V"), "timeout: 1 h", "set by hand to 12 V.*no voltage ends this charge"),
        (PIT.replace("20 A", "25 A"), "timeout: 1 h", "25 A.*cannot be measured"),
        (PIT.replace("23 A", "100 A"), "timeout: 1 h", "max_current cannot be sensed"),
        (PIT.replace("11 V", "10 V"), "max_cell_voltage: 3.6 V", "max_cell_voltage may never be reached"),
        (PIT, "timeout: 1 h, balance: {threshold: -10 mV}", 'threshold: "-10 mV" is too low'),
        (PIT, "timeout: 1 h, balance: {time: -10 min}", 'time: "-10 min" is too low'),
        (PIT, "timeout: 1 h, balance: often", "write true, false, or its keys"),
        (JBD, "current: 2 A, max_cell_voltage: 3.6 V, balance: true", "cannot be told to balance"),
        (JBD.split("  bms")[0], "current: 2, max_voltage: 10.5, balance: true", "needs a cell monitor"),
    ],
)
def test_check_refuses_a_charge_that_the_bench_cannot_give(bench, keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(f"- {{type: charge, {keys}}}", PACK, rig_of(bench))


def test_a_knob_above_the_limit_is_allowed_with_a_warning_where_a_full_cell_ends_the_charge():
    plan = plan_of(bundled("pit-station-charge"), rig=rig_of(PIT.replace("11 V", "12 V")))
    assert ["overcharged" in warning.message for warning in plan.warnings] == [True]


@pytest.mark.parametrize(
    ("workflow", "bench"),
    [("pit-station-charge", "pit-station"), ("pit-station-monitor", "pit-station-monitor")],
)
def test_the_bundled_workflows_fit_their_benches_with_no_warning(workflow, bench):
    assert plan_of(bundled(workflow), rig=rig_of(load_bench(bench).text)).warnings == ()
