import pytest

from sequencer.steps.registry import step_types
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import read_recipe
from sequencer.workflow.rig import Rig
from tests.runs import plan_of

PULSE = [(0, 2.5, 5), (2.5, 2.5, 2), (0, 0, 0.5)]
DRIVE = [(1.5, 1.5, 1), (0, 0, 2), (3.25, 3.25, 0.5)]


@pytest.fixture
def load(tmp_path):
    def read(content, name="p.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "w.yaml").write_text(f"- {{type: cycle, profile: {name}}}", encoding="utf-8")
        return make_plan(read_recipe(str(tmp_path / "w.yaml"), battery="nimh:6:5Ah"), Rig(), step_types())

    return read


def segments(plan):
    return [tuple(round(x, 6) for x in segment) for segment in plan.steps[0].settings.profile.segments]


@pytest.mark.parametrize(
    "content",
    [
        "// time, current\n0 2.5 5\n2.5 2\n\n/ rest\n0 .5",
        "0\t2,5\t5\r\n2,5\t2\r\n0\t0,5\r\n".encode("utf-16"),
        "\ufeff0 A 0.5 C 5 s  // up\n  2500mA 2s\n0 500 ms # off\n",
    ],
)
def test_a_profile_reads_the_same_however_it_was_typed_or_saved(load, content):
    assert segments(load(content)) == PULSE


@pytest.mark.parametrize(
    "value",
    ["[0 2.5 5, 2.5 2, 0 0.5]", "[[0, 2.5, 5], [2.5, 2], [0, 0.5]]", "|\n    0 2.5 5\n    2.5 2\n    0 0.5"],
)
def test_a_profile_can_be_written_inline(value):
    assert segments(plan_of(f"- type: cycle\n  profile: {value}")) == PULSE


@pytest.mark.parametrize(
    "content",
    [
        "time_s,current_a\n0,1.5\n1,0\n3,3.25\n3.5,0\n",
        "10,1.5\n11,0\n13,3.25\n13.5,0\n",
        'City cycle\n\n"Speed";"Current (mA)";"Time [ms]"\n1;-1500;0\n2;0;1000\n3;-3250;3000\n;;\n0;0;3500\n',
        "Time;Current\ns;A\n0;1,500\n1;0\n3;3,25\n3,5;0\n",
        "# t,I\n0 s,1.5 A\n1 s,1.5 A\n1 s,0 A\n3 s,3250 mA\n3.5 s,0 A\n",
        "current\tduration\n1.5\t1\n0\t2\n3.25\t0.5\n",
    ],
)
def test_each_row_of_a_drive_cycle_holds_until_the_next(load, content):
    assert segments(load(content, "d.csv")) == DRIVE


def test_regeneration_is_run_as_off_with_a_warning(load):
    plan = load("t,i\n0,-10\n10,3.6\n11,0\n", "d.csv")
    assert segments(plan) == [(10, 10, 10), (0, 0, 1)]
    assert "puts 1 mAh a pass back" in str(plan.warnings[0])


def test_rows_faster_than_a_tenth_of_a_second_are_averaged_and_keep_their_charge(load):
    rows = "".join(f"{n / 100},{4 * (n % 2)}\n" for n in range(101))
    assert segments(load(f"time,current\n{rows}", "d.csv")) == [(2, 2, 0.1)] * 10


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.txt", "", "p.txt: the profile is empty"),
        ("p.txt", "// nothing\n\n", "p.txt: the profile is empty"),
        ("p.txt", "0 5\n", "draws no current"),
        ("p.txt", "1 1\n5 0.05\n", "p.txt:2: 0.05 s is too short"),
        ("p.txt", "1 1\n\n-5 1\n", "p.txt:3: a load cannot draw a negative"),
        ("p.txt", "1 2 3 4\n", 'p.txt:1: "1 2 3 4" is not a line'),
        ("p.txt", "nan 1\n", 'p.txt:1: "nan 1" is not a line'),
        ("p.txt", "5 V 1\n", "p.txt:1: .* wrong unit for a current"),
        ("p.txt", "0, 1\n1, 2\n", "p.txt:1: .* needs a header"),
        ("p.txt", "26 1\n", "peak of 26 A, 5.2 C, is above"),
        ("d.csv", "time,current\n", "d.csv: the profile is empty"),
        ("d.csv", "time,current\n0,1\n2,1\n1,1\n", "d.csv:4: the time goes back"),
        ("d.csv", "time,current\n0,1\n#DIV/0!,1\n2,1\n", "d.csv:3: .*#DIV/0!"),
        ("d.csv", "time,current\n0,\n1,1\n", "d.csv:2: the current is missing"),
        ("d.csv", "time,current\n0,1,5\n1,1\n", "d.csv:2: this row has 3 values"),
        ("d.csv", "time;current\n0;1,500\n1;1\n", "d.csv:2: the comma .* is ambiguous"),
        ("d.csv", "time;current\n0;1,5\n1.200;1\n", "d.csv:3: .* has a point"),
        ("d.csv", "time,current (kA)\n0,1\n1,1\n", 'd.csv:1: .* unit, "ka", is not known'),
        ("d.csv", "0,12.1,1\n1,12.0,1\n", "d.csv:1: .* Give the file a header"),
    ],
)
def test_a_bad_profile_is_refused_with_its_line_and_the_cause(load, name, content, message):
    with pytest.raises(InputError, match=message):
        load(content, name)


@pytest.mark.parametrize("value", ["", '""', "[]", "|\n    // only a comment"])
def test_an_empty_inline_profile_is_refused(value):
    with pytest.raises(InputError, match="the profile is empty"):
        plan_of(f"- type: cycle\n  profile: {value}")


def test_a_bad_inline_line_is_named_by_its_line_in_the_workflow():
    with pytest.raises(InputError, match=r"test\.yaml:4: "):
        plan_of("- type: cycle\n  profile: |\n    1 1\n    1 x\n")


def test_a_hundred_thousand_lines_load_and_any_moment_is_found(load):
    profile = load("".join(f"{n % 7} 0.1\n" for n in range(100_000))).steps[0].settings.profile
    assert profile.period_s == 10_000
    assert profile.level_at(1_000_000 + 9_999.85, 0.25) == (99_998 % 7, 1_009_999.9)
