"""Cell monitors and relays under the real channel, workers and drivers, on virtual time."""

import pytest

from devices.emulation.server import EmulationServer
from devices.models.pack import Pack
from sequencer.cli.main import main
from sequencer.station import emulated_bench
from sequencer.station.bench import load_bench
from tests.runs import Outcome
from tests.station.real_bench import RealBench
from tests.station.virtual_bench import VirtualBench
from tests.steps.test_balance import JBD, PACK, PIT, bundled

CHARGE = bundled("pit-station-charge")


def pit(cells=3, text=PIT, **pack):
    text = text.replace("cells: 3", f"cells: {cells}").replace("11 V", f"{3.66 * cells:.2f} V")
    return VirtualBench(text, Pack("lifepo4", cells, 60, **pack))


def charging(bench, **params):
    """Once the current flows and a cell is bypassed."""
    channel = bench.start(CHARGE, f"lifepo4:{bench.circuit.source.cells}:60Ah", **params)
    assert bench.run_until(lambda: bench.emulators["bms"].bypassed, 30)
    bench.run_for(3)
    assert bench.circuit.current_a == pytest.approx(20)
    return channel


def assert_safe(bench):
    assert not bench.emulators["relay"].closed
    assert not bench.emulators["bms"].bypassed
    assert not bench.emulators["bms"].corrupted


def test_a_charge_bypasses_the_high_cells_for_the_set_time_and_ends_with_all_off():
    bench = pit(8)
    resting_v = bench.circuit.source.cell_voltages(0)
    fullest, emptiest = resting_v.index(max(resting_v)), resting_v.index(min(resting_v))
    outcome = bench.finish(charging(bench, charge_time="80 s", bypass_time="1 min"))
    assert (outcome.status, outcome.ends) == ("completed", ["timeout"])
    assert_safe(bench)
    assert [event for event in outcome.events if event.level != "info"] == []
    assert not any(row.cells[emptiest].bypassed for row in outcome.rows)
    assert max(row.cells[fullest].bypass_s for row in outcome.rows) == pytest.approx(60, abs=3)
    assert outcome.steps[0].charge_ah == pytest.approx(bench.circuit.charged_ah, rel=0.03)


def test_a_pack_of_one_cell_charges_until_it_is_full():
    bench = pit(1, soc=0.97)
    outcome = bench.run(CHARGE, "lifepo4:1:60Ah", cell_voltage="3.5 V")
    assert (outcome.status, outcome.ends) == ("completed", ["max_cell_voltage"])
    assert 3.5 <= max(row.voltage_v for row in outcome.rows) < 3.52
    assert_safe(bench)


@pytest.mark.parametrize(
    ("bias", "value", "message"),
    [
        ("voltage_bias_v", {2: 0.5}, "voltage of cell 2 reached"),
        ("temperature_bias_c", {3: 30}, "temperature of cell 3 reached"),
        ("current_bias_a", 4, "current reached 2"),
    ],
)
def test_a_reading_beyond_a_limit_opens_the_relay_within_four_seconds(bias, value, message):
    bench = pit()
    channel = charging(bench)
    setattr(bench.emulators["bms"], bias, value)
    assert bench.run_until(lambda: not bench.emulators["relay"].closed, 4)
    bench.emulators["bms"].current_bias_a = 0
    outcome = bench.finish(channel)
    assert outcome.status == "aborted"
    assert message in outcome.reason
    assert outcome.reason.endswith("All outputs are confirmed off.")
    assert_safe(bench)


def test_a_pack_that_is_too_hot_at_the_start_is_never_connected():
    bench = pit()
    bench.emulators["bms"].temperature_bias_c = {1: 35}
    outcome = bench.run(CHARGE, PACK)
    assert (outcome.status, outcome.steps, bench.circuit.charged_ah) == ("aborted", [], 0)


def test_a_relay_and_a_bypass_that_were_left_on_are_switched_off_at_the_start():
    bench = pit()
    bench.emulators["relay"].closed = True
    bench.emulators["bms"].bypassed.add(2)
    channel = bench.start("- {type: wait, timeout: 5 s}", PACK)
    assert_safe(bench)
    assert bench.finish(channel).status == "completed"


@pytest.mark.parametrize("ending", ["start", "timeout", "limit", "stop", "pause"])
def test_a_welded_relay_is_noticed_by_the_current_however_the_charge_ends(ending):
    bench = pit()
    bench.emulators["relay"].welded = ending == "start"
    channel = bench.start(CHARGE, PACK) if ending == "start" else charging(bench, charge_time="20 s")
    bench.emulators["relay"].welded = True
    if ending == "limit":
        bench.emulators["bms"].temperature_bias_c = {1: 35}
    elif ending == "stop":
        channel.engine.stop("by the test.")
    elif ending == "pause":
        channel.engine.hold("operator")
    outcome = bench.finish(channel, within_s=45)
    assert outcome.status == ("stopped" if ending == "stop" else "aborted")
    assert "A STILL FLOWS" in channel.alarm
    assert "welded" in outcome.reason
    assert not outcome.said("off_confirmed")


def test_off_does_not_confirm_a_welded_relay(tmp_path, capsys):
    bench, path = load_bench("pit-station"), tmp_path / "bench.yaml"
    emulation = emulated_bench.emulate(bench, lambda channel: Pack("lifepo4", 3, 60))
    emulation.emulators["relay"].welded = True
    with EmulationServer() as server:
        path.write_text(emulated_bench.serve(bench, emulation, server), encoding="utf-8")
        assert main(["off", "--bench", str(path)]) == 3
    assert "A still flows into the battery" in capsys.readouterr().out


def test_a_welded_relay_is_named_before_the_question(tmp_path, cli):
    with RealBench(tmp_path, load_bench("pit-station").text, lambda channel: Pack("lifepo4", 3, 60)) as bench:
        bench.server.call(lambda: setattr(bench.emulators["relay"], "welded", True))
        said = cli("run", "pit-station-charge", "--bench", "bench.yaml", stdin="n\n").stderr
    assert "A FLOWS although every output was switched off" in said
    assert "All outputs are off" not in said


def test_a_silent_board_opens_the_relay_and_is_never_taken_for_a_shorter_pack():
    bench = pit()
    channel = charging(bench)
    bench.emulators["bms"].silent.add(3)
    assert bench.run_until(lambda: not bench.emulators["relay"].closed, 4)
    outcome = bench.finish(channel, within_s=80)
    assert outcome.status == "aborted"
    assert "cell 3 does not answer" in outcome.said("link_lost")[0]
    assert "could not show that the current has stopped" in outcome.reason
    assert {len(row.cells) for row in outcome.rows} == {3}
    assert 'cell monitor "bms" MAY STILL BE ON' in outcome.reason


@pytest.mark.parametrize("device", ["bms", "relay"])
def test_the_charge_goes_on_after_a_cable_was_out(device):
    bench = pit()
    channel = charging(bench, charge_time="25 s")
    bench.unplug(device)
    bench.run_for(8)
    assert "Lost the link" in channel.alarm
    bench.plug(device)
    assert bench.run_until(lambda: channel.engine.state == "running", 30)
    assert bench.run_until(lambda: bench.emulators["relay"].closed and bench.emulators["bms"].bypassed, 30)
    assert bench.finish(channel).ends == ["timeout"]
    assert_safe(bench)


def test_a_relay_that_drops_out_aborts_the_charge():
    bench = pit()
    channel = charging(bench)
    bench.emulators["relay"].closed = False
    assert "current was interrupted" in bench.finish(channel, within_s=30).reason


def test_a_knob_that_is_not_where_the_bench_file_says_is_reported():
    bench = pit()
    bench.emulators["psu"].turn_knobs(11, 10)
    (said,) = bench.run("- {type: charge, timeout: 10 s}", PACK).said("knob_differs")
    assert "set to 20 A" in said


def test_boards_alone_record_another_charger_and_say_nothing_of_a_relay():
    bench = pit(text=load_bench("pit-station-monitor").text)
    bench.emulators["bms"].current_bias_a = 15
    channel = bench.start(bundled("pit-station-monitor"), PACK)
    bench.run_for(20)
    assert (channel.engine.state, channel.alarm) == ("running", None)
    bench.emulators["bms"].voltage_bias_v = {1: 0.5}
    assert bench.run_until(lambda: channel.finished, 20)
    outcome = Outcome.of(channel.engine)
    assert outcome.rows[-1].current_a == pytest.approx(15, abs=0.4)
    assert outcome.reason.endswith("only monitors, so it has stopped no current.")
    assert not any("relay" in event.message for event in outcome.events)


@pytest.mark.parametrize("monitor", ["jbd", "pit-bms"])
def test_single_cells_end_a_charge_and_a_discharge_with_any_monitor(monitor):
    bench = VirtualBench(JBD.replace("jbd", monitor), Pack("lifepo4", 4, 1, soc=0.5))
    # It must not be taken for a current that flows with everything off.
    bench.emulators["bms"].current_bias_a = 0.19
    resting_v = bench.circuit.source.cell_voltages(0)
    outcome = bench.run(
        f"""
        - {{type: charge, current: 2 A, max_cell_voltage: {max(resting_v) + 0.06:.3f}, timeout: 5 min}}
        - {{type: discharge, current: 3 A, min_cell_voltage: {min(resting_v) - 0.08:.3f}, timeout: 5 min}}
        """,
        "lifepo4:4:1Ah",
    )
    assert (outcome.status, outcome.ends) == ("completed", ["max_cell_voltage", "min_cell_voltage"])
    assert outcome.steps[1].details["end_cell"] == resting_v.index(min(resting_v)) + 1


def test_one_cell_below_its_limit_aborts_a_discharge_on_a_jbd():
    bench = VirtualBench(JBD, Pack("lifepo4", 4, 10))
    text = "{limits: {min_cell_voltage: 2.9 V}, steps: [{type: discharge, current: 2 A, timeout: 1 min}]}"
    channel = bench.start(text, "lifepo4:4:10Ah")
    bench.run_for(5)
    bench.emulators["bms"].voltage_bias_v = {2: -0.4}
    assert "voltage of cell 2 reached 2." in bench.finish(channel, within_s=10).reason
    assert bench.circuit.current_a == 0
