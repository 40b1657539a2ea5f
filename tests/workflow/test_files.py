"""Files as people save them, and as nobody should."""

import re
from random import Random

import pytest

from sequencer.workflow.recipe import bundled
from tests.runs import plan_of
from tests.workflow.checking import errors, sequencer, the_error, write

CLEAN = """\
name: Module at 25 °C
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
steps:
  - type: charge
    current: 1.5 A
    delta_v: 5 mV/cell
    max_temperature: 38 °C
"""


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return sequencer("check", write(tmp_path_factory.mktemp("clean") / "clean.yaml", CLEAN))


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", " \t\n", "\n\n")),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("1.5", "1,5").encode(),
        CLEAN.replace("  ", "\u00a0\u00a0").encode(),
        CLEAN.replace("current", "\u200bcurrent").encode(),
        CLEAN.replace("delta_v", "DeltaV").replace("max_temperature", "Max Temperature").encode(),
        CLEAN.replace("type: charge", "TYPE: Charge").replace("nimh", "Ni-MH").encode(),
        f"%YAML 1.1\n---\n{CLEAN}...\n".encode(),
        f"{CLEAN}limits:\n  # max_current: 2 A\nparams:\n\x1a".encode(),
    ],
    ids=lambda data: "",
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data, clean):
    (tmp_path / "saved.yaml").write_bytes(data)
    assert sequencer("check", tmp_path / "saved.yaml")[:2] == (0, clean.out)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("name: Größe\n".encode("cp1252"), "1: byte 0xF6 is not UTF-8"),
        (b"PK\x03\x04\x14\0\0\0\x08\0", "not a text file"),
        (b"- type: wait\n  timeout: \x1b1", "2: this line holds a control character"),
        (b"#" * 300_000, "larger than the limit"),
    ],
    ids=range(4),
)
def test_a_file_that_cannot_be_read_is_refused_by_its_cause(tmp_path, data, cause):
    (tmp_path / "w.yaml").write_bytes(data)
    done = sequencer("check", tmp_path / "w.yaml")
    assert done.status == 2 and cause in done.err


@pytest.mark.parametrize("serial", ["0123456789", "12E3", "2024-13-45", "1.10", "no", "0x1F", "1:30"])
def test_a_serial_number_stays_text(serial):
    text = CLEAN.replace("Ah}", f"Ah, serial: {serial}}}")
    assert plan_of(text).label["serial"] == plan_of(f"%YAML 1.1\n---\n{text}").label["serial"] == serial


def test_anchors_and_merges_share_settings():
    plan = plan_of("- &rest {type: wait, timeout: 5}\n- *rest\n- {<<: *rest, timeout: 7}")
    assert [step.ends.timeout_s for step in plan.steps] == [5, 5, 7]


BOMB = "a0: &a0 [x,x,x,x,x,x,x,x,x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOMB, "with its aliases expanded"),
        ("&a [*a]", "nested more than 40 deep"),
        ("&a {<<: *a}", "nested more than 40 deep"),
        ("[" * 100_000, "nested more than 40 deep"),
        ("- " * 5000 + "x", "nested more than 40 deep"),
        ("[{type: cycle, steps: " * 10 + "[{type: wait, timeout: 1}]" + "}]" * 10, "more than 8 deep"),
        ("- &a {type: wait, timeout: 1}\n" + "- *a\n" * 2000, "more than 2000 steps"),
        ("params: {" + ", ".join(f"p{n}: 1" for n in range(201)) + "}", "more than 200 parameters"),
        ("- type: wait\n  timeout: 1" + " " * 20_000 + "x", "is not a time"),
        ("- type: wait\n  timeout: 1\n  if: " + "(" * 119 + "1", "20 brackets"),
        ("- type: wait\n  timeout: 1\n  if: " + "not " * 200 + "true", "more than 120 words"),
    ],
    ids=range(11),
)
def test_beyond_the_size_limits_a_file_is_refused_in_a_short_message(text, cause):
    message = the_error(text)
    assert cause in message and len(message) < 700


def test_a_file_with_too_many_values_is_refused_before_its_end_is_parsed(monkeypatch):
    monkeypatch.setattr("sequencer.workflow.document.MAX_NODES", 500)
    assert "more than 500 keys and values" in the_error("- 1\n" * 600 + "]")


def test_a_flood_of_problems_is_cut_short(tmp_path):
    done = sequencer("check", write(tmp_path / "w.yaml", "- type: wait\n" * 150))
    assert done.err.splitlines()[100:] == ["And 50 more."]


def test_files_that_include_each_other_many_times_over_are_refused(tmp_path):
    write(tmp_path / "0.yaml", "- {type: wait, timeout: 1}")
    for n in range(1, 8):
        write(tmp_path / f"{n}.yaml", f"- {{type: include, workflow: {n - 1}.yaml}}\n" * 20)
    done = sequencer("check", tmp_path / "7.yaml")
    assert done.status == 2 and done.err.count("\n") == 1 and "more than 2000 steps" in done.err


PIECES = [
    *(
        "",
        "0",
        "-1",
        "1e999",
        "1e-11",
        "1e11",
        ".nan",
        "~",
        "true",
        "$x",
        "$rate",
        "[]",
        "{}",
        "[[1]]",
        "{a: {b: }}",
    ),
    *(
        "*a",
        "&a",
        "!x",
        "? ",
        "|",
        ">",
        '"',
        "'",
        "\t",
        "\n",
        ":",
        ",",
        "- ",
        "<<: ",
        "%",
        "C/0",
        "0 C",
        "٣",
        "²",
    ),
    *(
        '"\\ud800"',
        '"\\0"',
        '"\\U99999999"',
        "(",
        "first.",
        "previous.a.b",
        "cycle",
        "include",
        "23:61",
        "/",
        ".",
    ),
]


def mutated(text, random):
    words = re.split(r"([:,{}\n] *)", re.sub(r"(?m)^ *#.*\n", "", text))
    for _ in range(random.choice([1, 1, 2, 4])):
        index = random.randrange(len(words) // 2) * 2
        words[index] = random.choice([random.choice(PIECES)] * 2 + [random.choice(words[::2])])
    return "".join(words)


@pytest.mark.parametrize("name", bundled())
def test_a_mutated_workflow_is_understood_or_refused_with_a_place(name):
    text, random = bundled()[name].read_text(encoding="utf-8"), Random(name)
    refused = [errors(mutated(text, random), battery=None) for _ in range(12)]
    assert any(refused)
    for message in (message for found in refused for message in found):
        assert re.match(r"[\w./-]+(:\d+){0,2}: \S", message), message
