import subprocess

import pytest

from sequencer.cli import usage
from sequencer.cli.main import COMMANDS, build_parser, main
from tests.workflow.checking import sequencer, write


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("simulate hybrid-module --serail A", 'simulate: unknown flag "--serail". Did you mean "--serial"?'),
        ("correct RUN undo 2 --reson x", 'Did you mean "--reason"?'),
        ("check hybrid-module --set cycles=1 charge_in=3Ah", "its own flag: --set charge_in=3Ah"),
        ("check hybrid-module --set charge_in=3 Ah", '"Ah" is a word too many'),
        ("run hybrid-module", "required: --bench. See `sequencer run --help`."),
        ("--yes check hppc", "flags come after the command"),
        ("simulat", 'Did you mean "simulate"?'),
        ("check hybrid-module --bench hybrid-module.yaml", "this is a workflow"),
        (
            "check cell.yaml --battery nimh:6:6.5Ah",
            "Set it above 4.8 V. If that is for each cell, write 1 V/cell.",
        ),
    ],
)
def test_a_slip_gets_one_line_with_the_way_out_and_its_json(line, said, tmp_path):
    sequencer("examples", "hybrid-module")
    write(tmp_path / "cell.yaml", "- {type: discharge, current: 1 A, min_voltage: 1.0}")
    done = sequencer(*line.split(), "--json")
    assert (done.status, done.json["status"], done.err.count("\n")) == (2, "refused", 1)
    assert said in done.err and "override" not in done.err


def test_help_on_an_action_shows_its_own_examples(capsys):
    with pytest.raises(SystemExit):
        main(["help", "correct", "RUN", "undo"])
    assert capsys.readouterr().out.endswith("examples:\n  sequencer correct RUN undo 2\n")


def test_a_script_can_give_json_and_yes_to_every_command():
    commands = [one for one in usage.family(build_parser(list(COMMANDS))) if not usage.actions_of(one)]
    lacking = [one.prog for one in commands if not {"--json", "--yes"} <= set(one._option_string_actions)]
    assert lacking == ["sequencer completion"]


@pytest.mark.parametrize("words", [["--json", "list"], ["list", "--json"]])
def test_a_flag_may_come_before_or_after_the_action(words):
    assert build_parser(["correct"]).parse_args(["correct", "RUN", *words]).json


def test_set_takes_its_values_on_either_side_of_a_flag():
    args = usage.parse(build_parser(["set"]), ["set", "b", "--inject", "temperature=60"])
    assert (args.values, args.inject) == (["b", "temperature=60"], True)


def test_a_simulation_tells_its_steps_once(tmp_path):
    write(tmp_path / "rest.yaml", "- {type: wait, timeout: 7 min}")
    done = sequencer("simulate", "rest.yaml", "--battery", "nimh:1:2Ah", "--no-report")
    assert (done.out + done.err).count("7 min") == 1


def test_bash_completes_commands_flags_files_and_bundled_names(tool, tmp_path):
    write(tmp_path / "hybrid-mine.yaml", "")
    wanted = {
        "simu": "simulate",
        "run --ser": "--serial",
        "check hybrid": "hybrid-mine.yaml hybrid-module",
        "run hppc --bench kp": "kp184-riden",
        "examples kp": "kp184-riden",
        "devices alc ba": "backup",
        "devices find rid": "riden",
        "graph disc": "discharge",
        "report --kind cy": "cycling",
    }
    asks = [
        f'COMP_WORDS=(sequencer {line}); COMP_CWORD={len(line.split())}; _shtab_sequencer; echo "${{COMPREPLY[*]}}"'
        for line in wanted
    ]
    script = "\n".join([sequencer("completion", "bash").out, *asks]).encode()
    done = subprocess.run([tool("bash")], input=script, capture_output=True, check=True)
    assert done.stdout.decode().splitlines() == list(wanted.values())
