from pathlib import Path

import pytest

from sequencer.workflow.recipe import bundled
from tests.workflow.checking import sequencer, write

LIBRARY = [
    *(
        "hybrid-module",
        "module-screening",
        "nimh-break-in",
        "li-ion-capacity",
        "cycle-life",
        "storage-charge",
    ),
    *("lifepo4-capacity", "lead-acid-capacity", "hppc", "supply-burn-in", "solar-sweep", "solar-day"),
]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(*words, period="60s"):
    return sequencer("simulate", *words, "--sample-period", period, "--no-report", "--json")


def test_the_list_has_a_title_for_each():
    listed = {each["name"]: each["title"] for each in sequencer("examples", "--json").json["examples"]}
    assert set(LIBRARY) <= set(listed) and all(listed.values())
    assert "HPPC pulse test" in sequencer("examples").out


def test_a_copy_keeps_its_comments_works_elsewhere_and_never_overwrites(tmp_path):
    assert sequencer("examples", "hppc").status == 0
    assert (tmp_path / "hppc.yaml").read_bytes() == bundled()["hppc"].read_bytes()
    assert sequencer("check", "hppc.yaml").status == 0
    write(tmp_path / "hppc.yaml", "mine")
    again = sequencer("examples", "hppc")
    assert again.status == 2 and "is there already" in again.err
    assert (tmp_path / "hppc.yaml").read_text(encoding="utf-8") == "mine"
    assert sequencer("examples", "hppc", "new/").status == sequencer("examples", "hppc", "b.yaml").status == 0
    assert (tmp_path / "new/hppc.yaml").is_file() and (tmp_path / "b.yaml").is_file()


def test_each_name_in_the_list_copies_a_file_of_its_own(tmp_path):
    rows = sequencer("examples").out.partition("\n\n")[0].splitlines()[1:]
    for number, row in enumerate(rows):
        assert sequencer("examples", row.split()[0], f"{number}.yaml").status == 0
    paths = [path for kind in ("", "benches", "procedures") for path in bundled(kind).values()]
    assert sorted(map(Path.read_bytes, tmp_path.iterdir())) == sorted(map(Path.read_bytes, paths))


def test_a_bad_name_or_place_is_refused():
    assert 'Did you mean "hppc"?' in sequencer("examples", "hpcc").err
    assert "cannot be written" in sequencer("examples", "hppc", "gone/a.yaml").err


@pytest.mark.parametrize("name", bundled())
def test_each_workflow_simulates_to_its_end_from_its_name_alone(name):
    done = simulate(name)
    assert (done.status, done.json["status"]) == (0, "completed"), done.err
    assert sum(step["duration_s"] for step in done.json["steps"]) > 60


@pytest.mark.parametrize("name", LIBRARY)
def test_each_is_accepted_without_a_warning_on_a_bench_with_no_probe(tmp_path, name):
    devices = "devices: {psu: {driver: korad, port: COM3}, load: {driver: kp184, port: COM4}}"
    done = sequencer("check", name, "--bench", write(tmp_path / "bench.yaml", devices), "--json")
    assert done.status == 0, done.err
    assert [each for each in done.json["problems"] if "no temperature probe" not in each["message"]] == []


def test_the_hybrid_module_is_emptied_first_charged_gently_and_left_part_charged():
    steps = simulate("hybrid-module", "--soc", "100").json["steps"]
    assert (steps[0]["type"], steps[0]["end"]) == ("discharge", "min_voltage")
    assert max(step["max_temperature_c"] for step in steps) < 32
    assert (steps[-1]["type"], steps[-1]["charge_ah"]) == ("charge", pytest.approx(3, abs=0.01))
    capacities = [step["charge_ah"] for step in steps if step["name"] == "capacity"]
    assert capacities == sorted(capacities) and capacities[-1] < 1.02 * capacities[-2]


def test_screening_fails_a_module_of_high_resistance():
    done = simulate("module-screening", "--resistance", "40mohm", "--set", "stand=12h")
    assert done.status == 1 and "resistance_ohm" in done.json["reason"]


def test_cycle_life_ends_once_the_capacity_has_faded():
    steps = simulate("cycle-life", "--set", "worn_out=99.5%", period="30s").json["steps"]
    capacities = [step["charge_ah"] for step in steps if step["name"] == "capacity"]
    assert capacities[-1] < 0.995 * capacities[0] <= min(capacities[:-1])


@pytest.mark.parametrize(("soc", "moves"), [(10, "charge"), (100, "discharge")])
def test_the_storage_charge_goes_whichever_way_is_needed(soc, moves):
    steps = simulate("storage-charge", "--soc", soc, "--battery", "lipo:3:2200mAh").json["steps"]
    assert [step["type"] for step in steps] == ["wait", moves, "wait"]
    assert steps[-1]["end_v"] == pytest.approx(3 * 3.8, abs=0.06)


def test_the_burn_in_fails_a_supply_that_sags():
    done = simulate("supply-burn-in", "--source", "dc:12V:0.5ohm")
    assert done.status == 1 and [step["end"] for step in done.json["steps"]] == ["min_voltage", "timeout"]
