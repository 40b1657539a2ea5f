import functools

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from sequencer.workflow.recipe import bundled
from tests.workflow.checking import sequencer


@functools.cache
def validator():
    schema = sequencer("schema").json
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def faults(source):
    return [error.message for error in validator().iter_errors(YAML(typ="safe").load(source))]


@pytest.mark.parametrize("name", bundled())
def test_each_bundled_workflow_fits_it(name):
    assert faults(bundled()[name]) == []


def test_a_plain_list_with_other_spellings_fits_it(shared):
    assert faults(shared / "samples/reconditioner-list.yaml") == []


def test_a_cycle_may_hold_a_profile():
    assert faults("- {type: cycle, profile: drive.csv, times: 0, min_voltage: 3 V}") == []


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("name: No steps", "steps"),
        ("- {type: wiat}", "wiat"),
        ("- {type: wait, delta_v: 1}", "delta_v"),
        ("- {type: wait, timeout: soon}", "soon"),
        ("- {type: cycle, steps: [{type: charge, curent: 1}]}", "curent"),
        ("- {type: cycle, times: -1, steps: [{type: wait}]}", "-1"),
        ("- {type: include}", "workflow"),
        ("{battery: {chemistry: nihm, cells: 1, capacity: 1}, steps: [{type: wait}]}", "nihm"),
        ("{limits: {max_volts: 1}, steps: [{type: wait}]}", "max_volts"),
    ],
)
def test_a_mistake_does_not_fit_it(text, word):
    assert word in " ".join(faults(text))


def test_it_describes_the_keys():
    delta_v = validator().schema["definitions"]["charge_step"]["properties"]["delta_v"]
    assert "from its peak" in delta_v["description"]
