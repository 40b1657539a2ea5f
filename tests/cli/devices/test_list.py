import re

import pytest

from devices.registry import family_names, find_family
from sequencer.cli import usage
from sequencer.cli.main import build_parser
from sequencer.station.bench import BenchSettings, Connection, parse_bench
from sequencer.workflow.keys import key_names
from tests.conftest import ROOT


def test_the_list_has_every_driver_with_its_role(devices):
    roles = {one["driver"]: one["role"] for one in devices("list --json").json["drivers"]}
    assert list(roles) == family_names()
    assert (roles["kp184"], roles["manual"], roles["pit-bms"]) == ("load", "supply", "cell_monitor")
    assert re.search(r"^alc +charger +ELV", devices("list").out, re.MULTILINE)


def test_one_driver_is_shown_with_its_settings_and_what_it_was_checked_against(devices):
    shown = devices("list HSPY").out
    assert re.search(r"counts_per_volt +Required\.", shown)
    assert "Checked against: the two frames" in shown
    assert devices("list kp184 --json").json["ratings"]["max_power_w"] == 400
    assert all(devices(f"list {name}").status == 0 for name in family_names())


def test_a_misspelt_driver_gets_a_suggestion(devices):
    done = devices("list kp148")
    assert (done.status, done.err) == (2, 'unknown driver "kp148". Did you mean "kp184"?\n')


def table_row(family):
    settings = [f"**`{o.name}`**" if o.required else f"`{o.name}`" for o in family.options]
    cells = (
        f"`{family.name}`",
        f"{family.role.replace('_', ' ').capitalize()}: {family.title}",
        ", ".join([*([f"{family.line.baud} baud"] if family.line else []), *settings]),
        family.wiring_traps,
        family.checked_against[0].upper() + family.checked_against[1:],
    )
    return f"| {' | '.join(cells)} |"


def test_the_table_of_instruments_says_what_the_families_declare():
    lines = (ROOT / "docs/instruments.md").read_text(encoding="utf-8").splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("| `driver` |")) + 2
    assert lines[first : lines.index("", first)] == [table_row(find_family(name)) for name in family_names()]


def test_the_page_on_benches_has_every_key_and_its_examples_load():
    page = (ROOT / "docs/benches.md").read_text(encoding="utf-8")
    assert not [key for key in key_names(BenchSettings, Connection) if f"| `{key}` |" not in page]
    examples = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    assert [len(parse_bench(text, ROOT / "bench.yaml").channels) for text in examples] == [1, 3]


@pytest.mark.parametrize("words", ["", "alc"])
def test_with_no_action_the_help_is_shown(devices, words):
    done = devices(words)
    assert (done.status, done.err) == (2, "")
    assert done.out.startswith(f"usage: sequencer devices {words}")


def test_each_action_has_an_example_of_its_own_that_parses():
    top = build_parser(["devices"])
    actions = list(usage.family(usage.actions_of(top)["devices"]))
    assert len(actions) == 16
    for action in actions:
        examples = [line.strip() for line in action.epilog.splitlines()[1:]]
        assert examples and all(line.startswith(action.prog) for line in examples), action.prog
        assert all(usage.parse(top, line.split()[1:]).action for line in examples)


@pytest.mark.parametrize("page", ["instruments", "benches"])
def test_every_devices_command_in_the_docs_parses(page):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    commands = re.findall(r"^\$ sequencer (devices [^#\n]*)", text, re.MULTILINE)
    assert commands
    parser = build_parser(["devices"])
    assert all(parser.parse_args(command.split()).action for command in commands)
