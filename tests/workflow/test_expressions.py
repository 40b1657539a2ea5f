import pytest

from tests.runs import fed, simulated
from tests.workflow.checking import MODULE, errors, the_error

# An hour's discharge at 2 A and 7 V, at 30 °C.
ROWS = [(time_s, 7.0, -2.0, 30.0) for time_s in range(0, 4000, 600)]


def workflow(expression):
    return (
        "params: {least: 1500 mAh, mode: Fast, deep: no, serial: '007'}\n"
        f"steps:\n- type: discharge\n  name: out\n  current: 2\n  timeout: 1 h\n  expect: {expression}"
    )


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        ("charge_ah > 1.9", True),
        ("out.charge_ah > 2.1 Ah", False),
        ("charge_ah > least and charge_ah > $least", True),
        ("charge_ah > 30 % AND charge_ah < 31 %", True),
        ("1.1 V/cell < end_v ≤ 1.2 V/cell", True),
        ("6 < end_v < 6.5", False),
        ("duration_s == 1 h", True),
        ("max_temperature_c > 29 C and max_temperature_c < 90 °F", True),
        ("energy_wh / charge_ah > 6.99", True),
        ("2 + 3 * 4 == 14 and (2 + 3) * 4 == 20 and 8 - 2 - 1 == 5 and -2 < 0", True),
        ("true or true and false", True),
        ("not end_v > 8", True),
        ("abs(start_v - 9) == max(1, min(2, 3))", True),
        ('end == "timeout"', True),
        ("end != 'timeout'", False),
        ('mode == "fast" and not deep and deep == "no" and serial == "007"', True),
        ("end == “timeout” and end_v – 1 ≠ 2 × 2", True),
        ("charge_ah / 0 > 1", False),
        ("follow_up_v > 0 or follow_up_v <= 0", False),
    ],
)
def test_expect_passes_or_fails_the_run(expression, truth):
    assert fed(workflow(expression), ROWS, MODULE).status == ("completed" if truth else "failed")


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("charge_ah", "gives a number"),
        ("charge_ah * 2", "gives a number"),
        ("end_v > 6 and 7", "gives a number"),
        ("mode", "gives text"),
        ("charge_ah > 5 V", "wrong unit for a charge"),
        ("end_v > least", "wrong unit for a voltage"),
        ("end_v > 6,5", "comma"),
        ("end_v > 6 parsecs", "no unit that is known"),
        ("end_v >", "a value is missing"),
        ("(end_v > 6", "not closed"),
        ("charge_a > 1", 'Did you mean "charge_ah"?'),
        ("oot.charge_ah > 1", 'Did you mean "out"?'),
        ("out.pmp_w > 1", 'has no result "pmp_w"'),
        ("end == timeout", 'Write end == "timeout"'),
        ("previous.out.charge_ah > 1", "this is in none"),
        ("cycle > 1", "this is in none"),
        ("__import__('os').system('true')", "is not understood"),
        ("9 ** 9 ** 9 > 1", "a value is missing"),
    ],
)
def test_a_bad_expression_is_refused(expression, message):
    assert message in the_error(workflow(expression))


def test_a_step_that_has_not_run_yet_cannot_be_read():
    assert "has not run by then" in the_error("- {type: wait, name: a, timeout: 1, if: a.end_v > 1}")


def test_a_name_that_an_expression_cannot_spell_is_pointed_out():
    found = errors("- {type: wait, name: load-test, timeout: 1, expect: load-test.end_v > 1}")
    assert any('cannot spell the name "load-test"' in message for message in found)


def passes(keys, step="timeout: 2"):
    outcome = simulated(f"- {{type: cycle, {keys}, steps: [{{type: wait, name: a, {step}}}]}}")
    assert outcome.status == "completed"
    return [step.cycle for step in outcome.steps]


def test_until_is_tested_after_each_pass_and_previous_is_false_on_the_first():
    assert passes("times: 3") == [1, 2, 3]
    assert passes("times: 5, until: a.duration_s > 0") == [1]
    assert passes("times: 5, until: a.duration_s == previous.a.duration_s") == [1, 2]
    assert passes("times: 5, until: a.duration_s != previous.a.duration_s") == [1, 2, 3, 4, 5]
    assert passes("times: 0, until: cycle == 4") == [1, 2, 3, 4]


def test_first_is_the_first_pass():
    text = """
    - type: cycle
      times: 50
      until: out.end_v < first.out.end_v - 0.1
      steps: [{type: discharge, name: out, current: 1 C, timeout: 2 min}]
    """
    ends_v = [step.end_v for step in simulated(text, "li-ion:1:2Ah", soc=0.9, period_s=10).steps]
    assert ends_v[-1] < ends_v[0] - 0.1 <= ends_v[-2]


def test_if_leaves_a_step_out():
    text = """
    - type: cycle
      times: 3
      steps: [{type: wait, name: a, timeout: 1}, {type: wait, name: b, timeout: 1, if: cycle == 2}]
    """
    assert [step.name for step in simulated(text).steps] == ["a", "a", "b", "a"]


def test_cycles_are_numbered_through_the_whole_run():
    wait = "{type: wait, timeout: 1}"
    loop = f"{{type: cycle, times: 2, steps: [{wait}]}}"
    text = f"[{wait}, {loop}, {wait}, {{type: cycle, times: 2, steps: [{loop}]}}]"
    assert [step.cycle for step in simulated(text).steps] == [None, 1, 2, None, 3, 4, 5, 6]


def test_every_starts_passes_on_a_fixed_beat():
    outcome = simulated(
        "- {type: cycle, times: 3, every: 2 min, steps: [{type: wait, timeout: 7}]}", period_s=7
    )
    assert [step.start_s for step in outcome.steps] == [0, 120, 240]


def test_a_failed_expect_does_not_stop_the_steps_after_it():
    outcome = simulated("- {type: wait, timeout: 1, expect: end_v > 9}\n- {type: wait, timeout: 1}")
    assert (outcome.status, outcome.ends) == ("failed", ["timeout", "timeout"])
    assert "end_v was 7." in outcome.reason
