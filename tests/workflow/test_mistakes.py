"""Each mistake gets one message, with its place, its cause and a remedy."""

import pytest

from sequencer.workflow.limits import Limit
from sequencer.workflow.rig import Rig, Unit
from tests.runs import plan_of
from tests.workflow.checking import errors, the_error, warnings

WAIT = "steps: [{type: wait, timeout: 1}]"
USES_BATTERY = "steps: [{type: charge, current: 0.5 C, delta_v: 5 mV/cell}]"


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (
            "type: discharge, current: 1, minvolt: 6",
            '1:33: unknown key "minvolt". Did you mean "min_voltage"?',
        ),
        ("type: wait, duration: 5", 'Did you mean "timeout"?'),
        ("type: discharge, current: 1, timeout: 5, delta_v: 1", "It is a key of charge"),
        ("type: wait, timeout:5", "Put a space after the colon"),
        ("type:wait, timeout: 5", "Put a space after the colon"),
        ("type: rest, timeout: 5", 'Did you mean "wait"?'),
        ("type: dischrage", 'Did you mean "discharge"?'),
        ("timeout: 5", 'no "type"'),
        (
            "type: wait, timeout: 5 V",
            '1:25: timeout: "5 V" has the wrong unit for a time. Write it like 90 s',
        ),
        ("type: wait, timeout: ", "needs one value"),
        ("type: wait, timeout: 0", "must be more than 0"),
        ("type: wait, timeout: 1, Time-Out: 2", "given twice"),
        ("type: discharge, current: -2 A, timeout: 5", "as a magnitude"),
        ("type: discharge, current: 45,5 A, timeout: 5", 'the comma splits "45,5 A"'),
        ("type: discharge, current: 0,5, timeout: 5", 'the comma splits "0,5"'),
        ("type: prompt, message: Clamp it, then go on", "Put the text in quotes"),
        ("type: prompt, mesage: Go", 'Did you mean "message"?'),
        ('type: prompt, message: "C:\\back"', "Use single quotes"),
        ('type: prompt, message: "C:\\Users"', "use single quotes"),
        ("type: wait", "can never end. Add timeout"),
        ("type: charge, current: 1", "can never end"),
        ("type: charge, current: 1, voltage: 9, max_voltage: 9.5", "max_voltage is never reached"),
        ("type: discharge, current: 1", "can never end"),
        ("type: discharge, current: 1, min_current: 0.5", "can never end"),
        ("type: charge, timeout: 1", 'needs "current"'),
        ("type: charge, current: 3 C, timeout: 1", "above NiMH's max_charge_current limit (13 A)"),
        ("type: charge, current: 1, voltage: 12, timeout: 1", "That is 2 V a cell"),
        ("type: charge, current: 1, delta_v: 5", "Write 5 mV/cell"),
        ("type: charge, current: 1 C, max_charge: 140 %", "cap on the charge put in (8.45 Ah"),
        ("type: discharge, current: 1, min_voltage: 4 V", "limit (4.8 V) would abort the run first"),
        ("type: discharge, current: 1, min_voltage: 60", "would end at once"),
        ("type: wait, timeout: 1, max_temperature: 100", "would abort the run first"),
        ("type: wait, timeout: $rest", 'Declare it under "params:"'),
        ("type: cycle, times: 2.5, " + WAIT, "not a whole number"),
        ("type: cycle, timeout: 1 h, " + WAIT, "a key of the steps inside a cycle"),
        ("type: cycle, times: 2, stpes: [{type: wait, timeout: 1}]", 'Did you mean "steps"?'),
        ("type: cycle, times: 2, steps: []", "one or more steps"),
    ],
)
def test_a_mistake_in_a_step(step, message):
    assert message in the_error(f"- {{{step}}}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hello", "a workflow is a list of steps"),
        ("type: wait\ntimeout: 1", 'Start each step with "- "'),
        ("devices: {load: {driver: kp184}}", "Give a bench file with --bench"),
        ("{title: Acceptance, tests: []}", "`sequencer qa sheet` checks a QA procedure"),
        ("- type: wait\n\ttimeout: 1", "2:1: not valid YAML"),
        ("- type: wait\n\ttimeout: 1", "use spaces"),
        ("- type: wait\n  timeout: 1\n---\n- type: wait", "a file holds one document"),
        ("```yaml\n- type: wait\n```", "Remove the ``` lines"),
        ("- type: wait\n  timeout:\n\n  name: a", 'test.yaml:2:3: "timeout" needs one value'),
        ("- type:wait", "Put a space after each colon"),
        ("- !!python/object:os.system {type: wait, timeout: 1}", "means nothing here"),
        (f"version: 2\nnovelty: 1\n{WAIT}", "newer Sequencer"),
        (f"max_voltage: 9\n{WAIT}", 'It is a key of "limits"'),
        (f"limits: {{min_voltage: 9, max_voltage: 8}}\n{WAIT}", "nothing can run"),
        (f"battery: {{chemistry: nimhh, cells: 6, capacity: 6.5}}\n{USES_BATTERY}", 'Did you mean "nimh"?'),
        (
            f"battery: {{chemestry: nimh, cells: 6, capacity: 6.5}}\n{USES_BATTERY}",
            'Did you mean "chemistry"?',
        ),
        (f"battery: {{chemistry: nimh, cells: 6}}\n{USES_BATTERY}", '"capacity" is missing'),
        (f"battery: {{chemistry: nimh, cells: 6, capacity: 6,5 Ah}}\n{USES_BATTERY}", "comma"),
        (f"battery: nimh\n{USES_BATTERY}", "Write it like nimh:6:6.5Ah"),
        (f"batery: nimh:6:6.5Ah\n{USES_BATTERY}", 'Did you mean "battery"?'),
        ("parameters: {t: 5}\nsteps: [{type: wait, timeout: $t}]", 'Did you mean "params"?'),
        ("- {type: dischrage, name: a}\n- {type: wait, timeout: 1, if: a.end_v > 1}", "unknown step type"),
        ("- {type: include, workflow: gone.yaml}\n- {type: wait, timeout: 1, if: a.end_v > 1}", "no file"),
    ],
)
def test_a_mistake_in_the_file_does_not_cascade(text, message):
    assert message in the_error(text, battery=None)


def test_an_unreadable_limit_is_not_also_called_missing():
    text = "limits: {min_voltage: 5 A}\nsteps: [{type: discharge, current: 1, timeout: 1}]"
    assert "wrong unit" in the_error(text, None, Rig(use="run"))


def test_a_step_that_an_alias_repeats_is_reported_once():
    assert "minvolt" in the_error("- &a {type: discharge, current: 1, minvolt: 6}\n- *a")


def test_all_problems_are_listed_at_once_in_the_order_of_the_file():
    found = errors("- type: wait\n- {type: charge, current: 99, timeout: 1}\n- {type: wait, timeot: 1}\n- 7")
    assert [message.split(": ")[0] for message in found] == [
        "test.yaml:1:3",
        "test.yaml:2:27",
        "test.yaml:3:16",
        "test.yaml:4:3",
    ]


@pytest.mark.parametrize("battery", ["li-ion:1:2Ah", "lipo:1:2Ah", "lifepo4:1:2Ah", "lead-acid:2:5Ah"])
@pytest.mark.parametrize("end", ["delta_v: 5 mV/cell", "plateau: 10 min"])
def test_the_nickel_ends_are_refused_on_other_chemistries(battery, end):
    assert "is for nickel cells" in the_error(f"- {{type: charge, current: 1, voltage: 3.6, {end}}}", battery)


def test_a_setpoint_beyond_an_instrument_or_the_bench_is_refused():
    step = "- {type: discharge, current: 12 A, min_voltage: 6}"
    assert 'more than load "small" can sink (10 A)' in the_error(
        step, rig=Rig(load=Unit("load", "small", max_current_a=10))
    )
    assert "above the bench's max_current limit (8 A)" in the_error(
        step, rig=Rig(limits=(Limit("max_current", 8, "the bench's"),))
    )
    assert "needs a load" in the_error(step, rig=Rig(load=None))


def test_what_cannot_be_sensed_is_refused_if_written_and_a_warning_if_a_default():
    no_probe = Rig(temperature_step_c=None)
    for keys in ("max_temperature: 40", "temperature_rise: 1"):
        assert "no temperature probe" in the_error(f"- {{type: charge, current: 1, {keys}}}", rig=no_probe)
    assert "no temperature probe" in the_error(f"limits: {{max_temperature: 40}}\n{WAIT}", rig=no_probe)
    assert "NiMH's default max_temperature" in warnings(WAIT, rig=no_probe)


def test_delta_v_is_doubted_at_a_low_rate_and_on_a_coarse_meter():
    def said(rate, step_v):
        return warnings(
            f"- {{type: charge, current: {rate} C, delta_v: 5 mV/cell}}", rig=Rig(voltage_step_v=step_v)
        )

    assert "cannot be trusted at 0.2 C" in said(0.2, 0.001)
    assert "under four steps" in said(0.5, 0.01)
    assert "trusted" not in said(0.5, 0.001)


def test_a_capacity_that_was_probably_meant_in_mah_is_doubted():
    battery = "battery: {chemistry: nimh, cells: 4, capacity: %s}\n" + WAIT
    assert "a bare 2000 is 2000 Ah" in warnings(battery % "2000", None)
    assert not warnings(battery % "2000 Ah", None)


def test_the_tightest_limit_holds_and_only_the_chemistrys_can_be_set_aside():
    bench = Rig(limits=(Limit("max_current", 40, "the bench's"),))
    text = f"limits: {{max_voltage: 12, min_voltage: 5, max_current: 50}}\n{WAIT}"

    def held(text):
        setup = plan_of(text, "nimh:6:6.5Ah", bench).setup
        return [setup.limit(key) for key in ("max_voltage", "min_voltage", "max_current")]

    assert held(text) == [10.8, 5, 32.5]
    assert "looser than NiMH's max_voltage" in warnings(text)
    assert held(f"override_chemistry_limits: true\n{text}") == [12, 5, 40]


def test_a_run_needs_a_battery_or_voltage_limits():
    steps = "steps: [{type: discharge, current: 1, timeout: 1}]"
    assert "no battery is named" in the_error(steps, None, Rig(use="run"))
    assert "no battery is named" in warnings(steps, None)
    assert not errors(f"limits: {{min_voltage: 5}}\n{steps}", None, Rig(use="run"))
