from pathlib import Path

import pytest

from devices.alc.codec import Entry
from devices.models.battery import Battery
from devices.roles import ChargerSetting
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench
from sequencer.station.panel.contact import contact

PORT = "/fake/ttyUSB0"
DRILL = Entry("Drill", "nimh", 10, 2.0, 1.0, 0.5, 60)


@pytest.fixture
def charger(devices, desk):
    Path("bench.yaml").write_text(f"devices: {{alc: {{driver: alc, port: {PORT}}}}}")
    return desk.plug(PORT, "alc", source=Battery("nimh", 4, 0.5, soc=0.2))


@pytest.fixture
def alc(devices, charger):
    def run(action, words=""):
        return devices(f"alc {action} alc {words} --bench bench.yaml")

    return run


def test_a_probe_that_is_not_plugged_in_has_no_temperature(alc, charger):
    assert alc("temperatures", "--json").json["battery_c"] == pytest.approx(22, abs=0.5)
    charger.has_probe = False
    assert alc("temperatures").out.startswith("battery       no sensor\npower supply  ")


def test_a_backup_restores_what_was_lost_and_is_never_overwritten(alc, charger):
    charger.database[2] = DRILL
    blocks = dict(charger.blocks)
    assert "40 of 40 slots" in alc("backup", "alc.yaml").err
    assert alc("backup").out == Path("alc.yaml").read_text()
    assert alc("edit", "3 empty=true").status == alc("edit", "lipo charge_mv=4150").status == 0
    assert charger.database[2] is None and charger.blocks != blocks

    assert "never overwritten" in alc("backup", "alc.yaml").err
    assert alc("restore", "alc.yaml --json").json["written"] == ["slot 3", "lipo: charge_mv"]
    assert (charger.database[2], charger.blocks) == (DRILL, blocks)


def test_an_edit_keeps_the_slots_other_values_and_reports_a_silent_correction(alc, charger):
    charger.database[2] = DRILL
    done = alc("edit", "3 name=007 charge_ma=5000")
    assert done.status == 1
    assert "warning: the charger corrected slot 3: the charge current is 2.66 A, not 5 A." in done.err
    assert (charger.database[2].name, charger.database[2].discharge_a) == ("007", 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("database:\n- {slot: 3, empty: true}\n- slot: 41\n  empty: true", "alc.yaml:4:9: slot 41: slot is"),
        ("database: [{slot: 3, empty: true}]\nsettings:\n  lipo: {charge_mv: 4400}", "alc.yaml:4:21: lipo: "),
        ("database: [", "not valid YAML"),
        ("charger: 2030-13-45", "alc.yaml: is not plain YAML"),
    ],
)
def test_a_faulty_backup_is_refused_by_line_and_nothing_is_written(alc, charger, text, message):
    charger.database[2] = DRILL
    Path("alc.yaml").write_text(f"format: 1\n{text}")
    done = alc("restore", "alc.yaml")
    assert (done.status, charger.database[2]) == (2, DRILL)
    assert message in done.err


@pytest.mark.parametrize(
    "words", ["41 cells=2", "5 cells=2", "nimh charge_mv=1500", "3 cells=nan", "zinc a=1"]
)
def test_a_faulty_edit_is_refused(alc, charger, words):
    charger.database[2] = DRILL
    before = list(charger.database), dict(charger.blocks)
    assert alc("edit", words).status == 2
    assert (charger.database, charger.blocks) == before


def test_a_logged_job_becomes_a_run_with_the_charge_that_really_moved(alc, charger, desk):
    assert "It is empty" in alc("download").err
    with contact(load_bench("bench.yaml").devices["alc"]) as reached:
        reached.driver.configure(ChargerSetting("discharge-charge", "nimh", 4, 0.5, 0.5, 0.5, pause_s=60))
        reached.driver.switch_on()
        desk.clock.sleep(1800)
        reached.driver.switch_off()
    [job] = alc("jobs", "--json").json["jobs"]
    assert (job["program"], job["duration_s"]) == ("discharge-charge", pytest.approx(1800, abs=10))
    assert "4 × nimh, 0.5 Ah" in alc("jobs").out
    assert "has no job 2. Give 1 to 1." in alc("download", "--job 2").err

    done = alc("download", "--no-report --serial AA-3 --json")
    moved = {step["type"]: step["charge_ah"] for step in done.json["steps"] if step["type"] != "wait"}
    true_ah = {"discharge": charger.circuit.discharged_ah, "charge": charger.circuit.charged_ah}
    assert moved == pytest.approx(true_ah, rel=0.02)
    assert f"{job['records']} of {job['records']} records" in done.err
    info = Run(done.json["run"]).info
    assert (info.label.serial, info.chemistry, info.cells, info.source) == ("AA-3", "nimh", 4, "import")


def test_a_restore_that_loses_its_link_says_that_part_may_be_written(alc, charger):
    receive = charger.receive
    charger.receive = lambda data, now: [] if data[1:2] == b"D" else receive(data, now)
    charger.database[2] = DRILL
    assert "Part of it may have been written" in alc("edit", "3 cells=8").err
