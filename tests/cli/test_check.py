import subprocess
import sys

import pytest

from tests.workflow.checking import sequencer, write

BENCH = """\
devices:
  psu: {driver: riden, port: /dev/ttyUSB0}
  load: {driver: kp184, port: /dev/ttyUSB1}
"""


def test_a_plain_list_of_steps_is_understood_with_a_warning(shared):
    done = sequencer("check", shared / "samples/reconditioner-list.yaml", "--json")
    assert done.status == 0 and "warning: no battery is named" in done.err
    assert [step["type"] for step in done.json["steps"]] == ["charge", "wait", "discharge", "wait", "charge"]
    assert done.json["steps"][0]["settings"] == (
        "current 10 A, voltage 20 V, delta_v 1 V, timeout 1 s, max_voltage 300 V"
    )
    assert done.json["steps"][2]["settings"].startswith("power 400 W, drop_threshold_voltage 0.5 V")


def test_with_a_battery_its_placeholder_values_are_refused_with_reasons(shared):
    done = sequencer(
        "check", shared / "samples/reconditioner-list.yaml", "--battery", "nimh:12:6.5Ah", "--json"
    )
    found = {each["line"]: each["message"] for each in done.json["problems"] if each["severity"] == "error"}
    assert done.status == 2 and sorted(found) == [4, 6, 23, 24, 25, 27]
    assert "83.333 mV a cell" in found[4]
    assert "(21.6 V) would abort the run first" in found[6]
    assert "needs 38.462 A at 10.4 V" in done.err
    assert "3.33 V a cell" in found[23]
    assert "3.1 C" in found[24]


def test_it_shows_the_plan_with_units_limits_and_duration(tmp_path):
    text = """
    - {type: discharge, current: C/2, min_voltage: 1 V/cell}
    - {type: cycle, times: 3, steps: [{type: wait, timeout: 1200}, {type: charge, current: 1, max_charge: 500 mAh}]}
    """
    done = sequencer("check", write(tmp_path / "w.yaml", text), "--battery", "nimh:4:2Ah")
    assert done.status == 0
    for line in (
        "Battery: NiMH, 4 cells, 2 Ah",
        "max_voltage 7.2 V (NiMH's)",
        "1. discharge: current 1 A, min_voltage 4 V",
        "2.1. wait: timeout 20 min",
        "Duration: up to about 4 h 30 min",
    ):
        assert line in done.out


def test_with_a_bench_it_holds_the_ratings_and_says_what_outlives_the_computer(tmp_path):
    bench = write(tmp_path / "bench.yaml", BENCH)
    workflow = write(tmp_path / "w.yaml", "- {type: discharge, current: 45 A, min_voltage: 6}")
    done = sequencer("check", workflow, "--bench", bench, "--battery", "nimh:6:20Ah")
    assert (
        done.status == 2 and 'w.yaml:1:30: current 45 A is more than load "load" can sink (40 A)' in done.err
    )
    done = sequencer("check", "hybrid-module", "--bench", bench, "--set", "charge_current=1.5A")
    assert done.status == 0 and "NOTHING ENDS THIS CHARGE" in done.out


def test_a_bad_bench_does_not_hide_the_workflows_problems(tmp_path):
    bench = write(tmp_path / "bench.yaml", BENCH.replace("kp184", "kp148"))
    done = sequencer("check", write(tmp_path / "w.yaml", "- type: wait"), "--bench", bench)
    assert done.status == 2 and 'Did you mean "kp184"?' in done.err and "can never end" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["hybrid-modul"], 'Did you mean "hybrid-module"?'),
        (["gone.yaml"], "there is no file"),
        (["x" * 5000], "there is no file"),
        (["hybrid-module", "--set", "cycles"], "is not NAME=VALUE"),
        (["hybrid-module", "--set", "cycles=\udcff"], "is not a number"),
        (["hybrid-module", "--battery", "nimh:0:1Ah"], '--battery: "0" is not a number of cells'),
        (["hybrid-module", "--battery", "nimh:6:6,500mAh"], "ambiguous"),
        (["hybrid-module", "--params", "gone.yaml"], "no such file"),
    ],
    ids=range(8),
)
def test_a_bad_argument_exits_2_with_one_json_object(words, message):
    done = sequencer("check", *words, "--json")
    assert (done.status, done.json["status"]) == (2, "refused") and message in done.err


def test_it_imports_only_what_the_workflow_needs():
    code = "import sys; from sequencer.cli.main import main; main(['check', 'hybrid-module']); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, encoding="utf-8", errors="replace"
    )
    modules = set(done.stdout.splitlines()[-1].split())
    assert "sequencer.steps.charge" in modules
    assert not modules & {
        "pandas",
        "numpy",
        "serial",
        "devices",
        "importlib.metadata",
        "sequencer.steps.solar",
    }
