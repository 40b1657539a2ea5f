"""The reference cannot drift from the declarations."""

import re
from pathlib import Path

import pytest

from sequencer.steps.registry import step_types
from sequencer.workflow.battery import CHEMISTRIES
from sequencer.workflow.keys import key_names, keys_of
from sequencer.workflow.limits import LIMIT_KEYS
from sequencer.workflow.params import Declaration
from sequencer.workflow.plan import COMMON_RESULTS, Ends, Heading, Repeat, Verdict
from sequencer.workflow.rating import Marking, Rating
from sequencer.workflow.reading import Header, Inclusion


def page(name):
    return (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")


def section(title):
    return page("steps.md").partition(f"\n## {title}\n")[2].partition("\n## ")[0]


SECTIONS = {
    "Any step": ([Heading], []),
    "End conditions": ([Ends, Verdict], []),
    "cycle": ([Repeat], ["steps"]),
    "include": ([Inclusion], ["params"]),
} | {name: ([kind.SETTINGS], []) for name, kind in step_types().items()}


@pytest.mark.parametrize("title", SECTIONS)
def test_the_reference_has_a_row_for_each_key_and_marks_those_that_are_live(title):
    types, others = SECTIONS[title]
    declared = {key.name: key.live for each in types for key in keys_of(each).values()}
    rows = {name: bool(mark) for name, mark in re.findall(r"(?m)^\| `(\w+)`( ⟳)? \|", section(title))}
    assert rows == declared | dict.fromkeys(others, False)


def test_the_reference_names_each_result():
    wanted = {"Results": COMMON_RESULTS} | {name: kind.RESULTS for name, kind in step_types().items()}
    assert [
        (title, name) for title in wanted for name in wanted[title] if f"`{name}`" not in section(title)
    ] == []


def test_the_language_page_names_each_key_and_has_each_chemistrys_limits():
    text = page("workflows.md")
    names = [*key_names(Header, Rating, Marking, Declaration), *LIMIT_KEYS]
    assert [name for name in names if f"`{name}`" not in text] == []
    for name, it in CHEMISTRIES.items():
        row = next(line for line in text.splitlines() if line.startswith(f"| `{name}` |"))
        assert [float(number) for number in re.findall(r" (-?[\d.]+)", row)] == pytest.approx(
            [
                *(it.min_v, it.max_v, it.max_charge_rate, it.max_discharge_rate),
                *(it.max_charge * 100, it.max_slow_charge * 100),
                *(it.min_temperature_c, it.max_temperature_c, it.min_charging_c),
            ]
        )
