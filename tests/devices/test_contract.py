"""What every driver of a role must do. For one family: pytest tests/devices/test_contract.py -k korad"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pytest

from devices.errors import LinkError, MismatchError, RefusedError
from devices.models.resistive import ResistiveSource
from devices.registry import family_names, find_family
from devices.roles import BypassSetting, LoadSetting, SupplySetting
from tests.devices.contract_rig import SOURCE_OHM, SOURCE_V, InterruptedByOffError, Rig

POWER = ("supply", "load")
SWITCHED = (*POWER, "charger", "cell_monitor", "relay")
MEASURING = (*POWER, "charger", "cell_monitor", "meter")
# These never answer, so only the current can confirm them.
MUTE = {"lcus"}


def _loadable():
    for name in family_names():
        # One broken family fails the first test, and leaves the others' to run.
        with suppress(Exception):
            yield find_family(name)


FAMILIES = list(_loadable())


def each(*roles, switching=False, where=lambda family: True):
    """The families of these roles that have a port. With `switching`, those that have something to switch."""
    chosen = [
        family
        for family in FAMILIES
        if family.role in roles
        and family.line
        and where(family)
        and not (switching and family.role == "cell_monitor" and not declared(family).can_balance)
    ]
    return pytest.mark.parametrize("family", chosen, ids=lambda family: family.name)


def declared(family):
    examples = {option.name: option.example for option in family.options if option.example is not None}
    return family.spec(family.with_defaults(examples))


def about(value, accuracy=None):
    return pytest.approx(value, rel=0.01, abs=0.02 + (accuracy.at(value) if accuracy else 0))


def running(family, **rig):
    rig = Rig(family, **rig).connect()
    reads_only_when_on = family.role in (*POWER, "charger")
    return rig.start() if reads_only_when_on else rig


@pytest.mark.parametrize("name", family_names())
def test_a_family_describes_itself(name):
    family = find_family(name)
    assert family.name == name
    assert family.title and family.checked_against
    names = [option.name for option in family.options]
    assert len(set(names) - {"driver", "port", "baud"}) == len(names)
    assert all(option.example is not None for option in family.options if option.required)
    spec = declared(family)
    assert 0 < spec.reading_period_s < spec.stale_after_s
    assert bool(spec.modes) == (family.role == "load")


@each(*SWITCHED, "meter")
def test_making_a_driver_sends_nothing(family):
    assert Rig(family).line.requests == []


@each(*SWITCHED, switching=True)
def test_identifying_changes_nothing_whether_off_or_on(family):
    rig = Rig(family)
    was_on = rig.emulator.output_on
    rig.driver.identify()
    rig.wait(2)
    assert rig.emulator.output_on == was_on
    current_a = rig.connect().start().current_a
    rig.new_driver().identify()
    rig.wait(2)
    assert rig.emulator.output_on
    assert rig.current_a == about(current_a)


@each(*SWITCHED, "meter")
def test_what_was_learned_is_made_of_options_and_finds_the_same_instrument(family):
    rig = Rig(family)
    first = rig.driver.identify()
    assert set(first.learned) <= {option.name for option in family.options}
    again = rig.new_driver(first.learned).identify()
    assert (again.model, again.serial, again.spec) == (first.model, first.serial, first.spec)


@each(*POWER)
def test_the_ratings_found_are_within_those_declared_beforehand(family):
    found, before = Rig(family).driver.identify().spec, declared(family)
    assert found.max_voltage_v <= before.max_voltage_v
    assert found.max_current_a <= before.max_current_a
    assert math.isfinite(found.max_current_a)
    assert found.modes <= before.modes


@each(*SWITCHED, switching=True)
def test_configuring_leaves_it_off_and_each_switch_is_real_and_reported(family):
    rig = Rig(family).connect()
    rig.driver.configure(rig.setting())
    rig.settle()
    assert not rig.emulator.output_on
    for switch, on in ((rig.driver.switch_on, True), (rig.driver.switch_off, False)) * 2:
        rig.driver.configure(rig.setting())
        switch()
        rig.settle()
        assert rig.emulator.output_on == on
        reading = rig.driver.read()
        assert reading.output_on == on or (family.role == "relay" and reading.output_on is None)
        assert (reading.tripped, reading.changed) == (None, None)
    rig.driver.release()
    rig.settle()
    assert not rig.emulator.output_on


@each(*SWITCHED, switching=True)
def test_a_driver_that_has_only_identified_can_switch_off(family):
    rig = Rig(family).connect().start()
    guardian = rig.new_driver(rig.identity.learned)
    guardian.identify()
    guardian.switch_off()
    if family.role == "relay":
        rig.settle()
    assert not rig.emulator.output_on


@each(*POWER)
def test_a_fresh_driver_gets_to_its_off_within_half_a_second(family):
    rig = Rig(family).connect().start()
    guardian, started = rig.new_driver(rig.identity.learned), rig.clock.now()
    guardian.identify()
    assert rig.clock.now() - started <= 0.5


@each(*POWER, "charger", "relay")
@pytest.mark.parametrize("fresh", [False, True], ids=["same driver", "fresh driver"])
def test_off_is_the_very_first_request(family, fresh):
    rig = Rig(family).connect().start()
    if fresh:
        rig.driver = rig.new_driver(rig.identity.learned)
        rig.driver.identify()
    rig.line.cut_at = len(rig.line.requests) + 1
    try:
        rig.driver.switch_off()
    except LinkError:
        pass
    else:
        assert family.name in MUTE, "it took the off for confirmed with the cable cut"
    rig.settle()
    assert not rig.emulator.output_on


@each(*POWER, "charger")
def test_an_ignored_off_is_a_mismatch(family):
    rehearsal = Rig(family).connect().start()
    off = rehearsal.sent_by(rehearsal.driver.switch_off)[0]
    rig = Rig(family, twin=True).connect().start()
    rig.line.ignored = {off}
    with pytest.raises(MismatchError):
        rig.driver.switch_off()


@each(*POWER, "charger")
def test_an_ignored_on_is_a_mismatch(family):
    rehearsal = Rig(family).connect()
    rehearsal.driver.configure(rehearsal.setting())
    others = set(rehearsal.line.requests)
    on = set(rehearsal.sent_by(rehearsal.driver.switch_on))
    others |= set(rehearsal.sent_by(*[rehearsal.driver.read] * 8, rehearsal.driver.switch_off))
    rig = Rig(family, twin=True).connect()
    rig.driver.configure(rig.setting())
    rig.line.ignored = on - others
    with pytest.raises(MismatchError):
        rig.driver.switch_on()


@each(*POWER)
@pytest.mark.parametrize("on", [False, True], ids=["off", "on"])
def test_an_ignored_setpoint_is_a_mismatch(family, on):
    def ready(**options):
        rig = Rig(family, **options).connect().start()
        if not on:
            rig.driver.switch_off()
        return rig

    def requests_for(current_a):
        rig = ready()
        return set(rig.sent_by(partial(rig.driver.configure, rig.setting(current_a))))

    rig = ready(twin=True)
    rig.line.ignored = requests_for(1.7) - requests_for(1.3)
    with pytest.raises(MismatchError):
        rig.driver.configure(rig.setting(1.7))
    rig.line.ignored = set()
    assert rig.start(rig.setting(1.7)).current_a == about(1.7)


@each(*POWER)
def test_a_setting_beyond_the_rating_is_refused_and_changes_nothing(family):
    rig = Rig(family).connect().start()
    good, spec = rig.setting(), rig.spec
    if family.role == "supply":
        bad = [replace(good, current_a=value) for value in (spec.max_current_a * 1.2, -1, math.nan)]
        bad += [replace(good, voltage_v=value) for value in (spec.max_voltage_v * 1.2, -1, math.nan)]
    else:
        most = {"cc": spec.max_current_a, "cv": spec.max_voltage_v, "cp": spec.max_power_w, "cr": 1e12}
        bad = [LoadSetting(mode, value) for mode in most for value in (most[mode] * 1.2, -1, math.nan)]
        bad += [LoadSetting(mode, 5) for mode in most.keys() - spec.modes]
    for setting in bad:
        with pytest.raises(RefusedError):
            rig.driver.configure(setting)
    rig.settle()
    assert rig.current_a == about(1.0)


@each("charger")
def test_a_charger_refuses_what_it_cannot_do(family):
    rig = Rig(family).connect()
    for setting in (rig.setting(rig.spec.max_current_a * 1.2), replace(rig.setting(), program="overcharge")):
        with pytest.raises(RefusedError):
            rig.driver.configure(setting)
    assert not rig.emulator.output_on


@each("cell_monitor")
def test_a_monitor_reads_every_cell_and_bypasses_only_as_it_declares(family):
    rig = Rig(family).connect()
    true_v = rig.circuit.source.cell_voltages(0.0)
    assert [cell.voltage_v for cell in rig.driver.read().cells] == [about(each_v) for each_v in true_v]
    with pytest.raises(RefusedError):
        rig.driver.configure(BypassSetting(frozenset({len(true_v) + 1 if rig.spec.can_balance else 1}), 60))
    if rig.spec.can_balance:
        cells = rig.start(BypassSetting(frozenset({2}), 600)).driver.read().cells
        assert [number for number, cell in enumerate(cells, 1) if cell.bypassed] == [2]


@each(*POWER)
def test_guards_beyond_the_rating_mean_the_highest_it_takes(family):
    rig = Rig(family).connect()
    setting = replace(rig.setting(), guard_a=1e6)
    assert rig.start(
        replace(setting, guard_v=1e6) if family.role == "supply" else setting
    ).current_a == about(1)


@each(*POWER)
def test_readings_show_a_new_setting_once_settle_s_has_passed(family):
    rig = Rig(family).connect()
    sign = 1 if family.role == "supply" else -1
    for turn, current_a in enumerate((2.0, 0.5, 1.5, 0.25) * 3):
        # Each change falls at another moment of the instrument's own rhythm.
        rig.wait(0.037 * turn)
        if turn % 3 == 0:
            rig.driver.switch_off()
            rig.start(rig.setting(current_a))
        else:
            rig.driver.configure(rig.setting(current_a))
            rig.settle()
        reading = rig.driver.read()
        assert rig.current_a == about(current_a)
        assert reading.current_a == about(current_a, rig.spec.current_accuracy)
        assert reading.voltage_v == about(SOURCE_V + sign * current_a * SOURCE_OHM, rig.spec.voltage_accuracy)
        assert (reading.output_on, reading.tripped, reading.changed) == (True, None, None)


@each(*POWER, "meter")
def test_while_off_the_voltage_is_the_batterys_unless_it_declares_otherwise(family):
    rig = Rig(family).connect()
    rig.settle()
    reading = rig.driver.read()
    expected = about(SOURCE_V, rig.spec.voltage_accuracy) if rig.spec.reads_voltage_when_off else None
    assert reading.voltage_v == expected
    assert reading.current_a == (None if family.role == "meter" else about(0))


@each("supply")
def test_a_supply_holds_its_voltage(family):
    rig = Rig(family).connect()
    rig.circuit.source = ResistiveSource(7.5, 1.0)
    assert rig.start(SupplySetting(8.0, 2.0, guard_v=8.5, guard_a=2.5)).current_a == about(0.5)


@each("supply")
def test_moving_setpoints_and_guards_together_while_on_trips_nothing(family):
    rig = Rig(family).connect().start(SupplySetting(10, 0.5, 10.5, 0.6))
    for current_a in (2.0, 0.5):
        rig.driver.configure(SupplySetting(10, current_a, 10.5, current_a * 1.2))
        rig.settle()
        assert rig.current_a == about(current_a)


@each("load")
def test_a_load_draws_what_each_mode_says_and_changes_mode_with_the_input_off(family):
    rig = Rig(family).connect()
    rig.circuit.source = ResistiveSource(8.0, 1.0)
    rig.start(LoadSetting("cc", 0.5, guard_v=3.0))
    for mode, value, current_a in (("cv", 6.5, 1.5), ("cp", 12, 2.0), ("cr", 7, 1.0), ("cc", 0.75, 0.75)):
        if mode in rig.spec.modes and rig.spec.modes != {"cc"}:
            rig.driver.configure(LoadSetting(mode, value, guard_v=3.0))
            assert not rig.emulator.output_on
            rig.driver.switch_on()
            rig.settle()
            assert rig.current_a == about(current_a)


@each(*POWER)
def test_protections_left_by_an_earlier_user_are_not_inherited(family):
    rig = Rig(family).connect()
    if family.role == "supply":
        left, wanted = SupplySetting(3, 0.1, guard_v=3.5, guard_a=0.2), rig.setting(2.0)
    else:
        left, wanted = LoadSetting("cc", 0.1, guard_v=12, guard_a=0.2), LoadSetting("cc", 2.0)
    rig.driver.configure(left)
    rig.driver = rig.new_driver()
    rig.connect().start(wanted).wait(5)
    assert rig.current_a == about(2.0)


@each(*POWER, where=lambda family: declared(family).voltage_protection == "cuts")
def test_a_declared_cut_off_acts_with_the_computer_dead(family):
    rig = Rig(family).connect().start()
    rig.circuit.source = ResistiveSource(11.5 if family.role == "supply" else 4.5, SOURCE_OHM)
    rig.wait(5)
    assert not rig.emulator.output_on
    reading = rig.driver.read()
    assert reading.output_on is False
    rig.driver.switch_off()
    rig.circuit.source = rig.source()
    rig.wait(2)
    rig.driver.prepare()
    assert rig.start().current_a == about(1.0)
    assert rig.driver.read().tripped is None


@each(*POWER)
def test_after_a_power_cut_it_reads_as_off_and_can_be_set_up_again(family):
    rig = Rig(family).connect().start()
    rig.emulator.power_cycle()
    rig.wait(10)
    assert rig.driver.read().output_on == rig.emulator.output_on
    assert rig.connect().start().current_a == about(1.0)


@each(*SWITCHED, "meter", where=lambda family: family.name not in MUTE)
def test_silence_is_a_link_error_after_a_bounded_time(family):
    rig = running(family)
    rig.line.cut_at = 0
    for call, patience_s in ((rig.driver.read, 3 * rig.spec.stale_after_s), (rig.new_driver().identify, 30)):
        started = rig.clock.now()
        with pytest.raises(LinkError):
            call()
        assert rig.clock.now() - started < patience_s


@each(*MEASURING)
@pytest.mark.parametrize("timeouts", [1.2, 2.4])
def test_a_late_reply_is_never_taken_for_a_fresh_one(family, timeouts):
    rig = running(family, twin=True)
    rig.twin.circuit.source = rig.source(lower=True)
    rig.wait(10)
    fresh_v = rig.driver.read().voltage_v
    link, ask = rig.driver.link, rig.driver.link.ask

    def ask_slow_instrument(request, parse, timing):
        rig.line.late_s = timing.timeout_s * timeouts
        # Slow enough that a stale reply gets in ahead of the true one.
        rig.line.slow_s = timing.timeout_s * 0.3
        return ask(request, parse, timing)

    link.ask = ask_slow_instrument
    with suppress(LinkError):
        rig.driver.read()
    last_straggler_at = rig.clock.now() + 2 * rig.line.late_s
    link.ask, rig.line.late_s = ask, None
    while rig.clock.now() < last_straggler_at:
        assert rig.driver.read().voltage_v == about(fresh_v)


@each(*SWITCHED, switching=True)
def test_an_off_can_interrupt_at_any_exchange_and_all_works_afterwards(family):
    def session(rig):
        rig.driver.prepare()
        rig.driver.configure(rig.setting(2.0))
        rig.driver.switch_on()
        rig.driver.read()
        if family.role in POWER:
            rig.driver.configure(LoadSetting("cp", 5.0) if "cp" in rig.spec.modes else rig.setting(0.5))
        rig.driver.read()

    rehearsal = Rig(family).connect()
    exchanges = len(rehearsal.sent_by(partial(session, rehearsal)))
    for after in range(0, exchanges, 1 if family.role in POWER else math.ceil(exchanges / 20)):
        rig = Rig(family).connect()
        rig.interrupt_after(after)
        with pytest.raises(InterruptedByOffError):
            session(rig)
        rig.driver.switch_off()
        if family.role == "relay":
            rig.settle()
        assert not rig.emulator.output_on, f"interrupted after {after} requests"
        rig.driver.prepare()
        assert rig.start().emulator.output_on
        if family.role in POWER:
            assert rig.current_a == about(1.0), f"interrupted after {after} requests"


@each(*POWER)
def test_an_interrupted_change_is_never_remembered_as_made_or_as_not_made(family):
    rehearsal = Rig(family).connect().start()
    exchanges = len(rehearsal.sent_by(partial(rehearsal.driver.configure, rehearsal.setting(2.0))))
    for after in range(exchanges):
        for current_a in (1.0, 2.0):
            rig = Rig(family).connect().start()
            rig.interrupt_after(after)
            with pytest.raises(InterruptedByOffError):
                rig.driver.configure(rig.setting(2.0))
            rig.driver.configure(rig.setting(current_a))
            # Alone on its port, it is interrupted only by its own off. On a shared one, it must stay on.
            if not any(option.selects for option in family.options):
                rig.driver.switch_on()
            rig.settle()
            assert rig.current_a == about(current_a), f"interrupted after {after} requests"


def test_a_supply_with_no_port_claims_no_control_and_no_readings():
    family = find_family("manual")
    spec = declared(family)
    assert family.line is None
    assert not spec.programmable
    assert (spec.voltage_step_v, spec.current_step_a) == (None, None)
