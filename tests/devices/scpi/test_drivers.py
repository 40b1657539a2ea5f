"""What all text instruments share, beyond the contract of their role."""

from dataclasses import replace

import pytest

from devices.errors import LinkError, MismatchError, RefusedError
from devices.registry import find_family
from devices.roles import LoadSetting, SupplySetting
from tests.devices.scpi.bench import CHARGE, DISCHARGE, LOADS, SUPPLIES, Bench

MODELS = [
    (name, model)
    for name in SUPPLIES + LOADS
    for option in find_family(name).options
    if option.name == "model"
    for model in option.choices
]


@pytest.mark.parametrize(("name", "model"), MODELS)
def test_every_model_runs_up_to_its_rating_with_guards_beyond_it(name, model):
    bench = Bench(name, model=model).prepare()
    spec = bench.identity.spec
    assert spec.model == model
    volts = min(spec.max_voltage_v, 12)
    setting = (
        SupplySetting(volts, spec.max_current_a, 999, 999)
        if name in SUPPLIES
        else LoadSetting("cc", 20, 0, 999)
    )
    bench.driver.configure(setting)
    bench.driver.switch_on()
    expected_a = min(spec.max_current_a, (volts - 8) / 0.1) if name in SUPPLIES else 20
    assert bench.driver.read().current_a == pytest.approx(expected_a, abs=0.01)


@pytest.mark.parametrize("name", LOADS)
@pytest.mark.parametrize(("mode", "value"), [("cc", 2), ("cv", 7.8), ("cp", 15.6), ("cr", 3.9)])
def test_each_mode_meets_the_source_where_ohms_law_says(name, mode, value):
    reading = Bench(name).start(LoadSetting(mode, value)).driver.read()
    assert (reading.voltage_v, reading.current_a) == pytest.approx((7.8, 2), abs=0.003)


@pytest.mark.parametrize("name", SUPPLIES)
@pytest.mark.parametrize(("volts", "amperes", "flag"), [(9, 2, "cc"), (8.1, 1, "cv")])
def test_a_supply_tells_how_it_regulates(name, volts, amperes, flag):
    reading = Bench(name).start(replace(CHARGE, voltage_v=volts)).driver.read()
    assert reading.flags == {flag}
    assert reading.current_a == pytest.approx(amperes, abs=0.003)


@pytest.mark.parametrize("name", SUPPLIES)
def test_the_zero_that_a_supply_shows_while_off_is_not_a_battery_voltage(name):
    assert Bench(name).prepare().driver.read().voltage_v is None


@pytest.mark.parametrize("name", SUPPLIES + LOADS)
def test_a_reading_fits_into_its_period(name):
    bench = Bench(name).start()
    bench.driver.read()
    started = bench.clock.now()
    for _ in range(20):
        bench.driver.read()
    assert (bench.clock.now() - started) / 20 <= bench.identity.spec.reading_period_s


@pytest.mark.parametrize("name", ["owon", "rigol-dp800", "siglent-spd", "siglent-sdl"])
def test_a_live_output_is_moved_down_and_up_without_tripping(name):
    bench = Bench(name, **({"model": "SPD1305X"} if name == "siglent-spd" else {})).start()
    for amperes in (0.5, 2.9):
        level = {"current_a" if name in SUPPLIES else "value": amperes}
        bench.driver.configure(replace(bench.setting, guard_a=amperes + 0.1, **level))
        bench.clock.sleep(1)
        assert bench.driver.read().current_a == pytest.approx(amperes, abs=0.003)


@pytest.mark.parametrize("name", SUPPLIES + LOADS)
def test_a_new_current_on_a_live_output_is_a_single_command(name):
    bench = Bench(name).start()
    bench.sent()
    bench.driver.configure(replace(bench.setting, **{"current_a" if name in SUPPLIES else "value": 1.25}))
    [command] = bench.commands()
    assert command.endswith("1.250")


def test_of_two_setpoints_the_falling_one_goes_first():
    bench = Bench("korad").start()
    bench.sent()
    bench.driver.configure(replace(CHARGE, voltage_v=12, current_a=0.5))
    assert bench.commands() == ["ISET1:0.500", "VSET1:12.00"]


@pytest.mark.parametrize("name", SUPPLIES + LOADS)
def test_an_instrument_that_lost_its_setting_is_not_switched_on(name):
    bench = Bench(name).prepare()
    bench.driver.configure(bench.setting)
    bench.emulator.power_cycle()
    bench.emulator.levels.update(dict.fromkeys(bench.emulator.levels, 3.0))
    with pytest.raises(MismatchError, match="stays off"):
        bench.driver.switch_on()
    assert not bench.emulator.output_on


@pytest.mark.parametrize(
    ("name", "line", "words"),
    [
        ("owon", "VOLT:LIM 20", "OVP level is 20 V, not 9.5 V"),
        ("rigol-dp800", ":OUTP:OVP CH1,OFF", "OVP is off, not on"),
        ("siglent-spd", "OUTP:TRACK 2", "coupling of the outputs is parallel, not independent"),
        ("siglent-sdl", ":FUNC VOLT", "mode is cv, not cc"),
        ("rigol-dl3000", ":CURR 1", "current is 1 A, not 2 A"),
        ("pli", "VOLT:PROT 0", "lower voltage limit is 0 V, not 6 V"),
    ],
)
def test_a_change_at_the_panel_is_reported_in_words(name, line, words):
    bench = Bench(name).start()
    assert not any(bench.driver.read().changed for _ in range(8))
    bench.say(line)
    assert [bench.driver.read().changed for _ in range(8)][-1] == words


@pytest.mark.parametrize(
    ("name", "leftovers"),
    [
        ("owon", ["VOLT:LIM 6", "CURR:LIM 1"]),
        ("rigol-dp800", [":VOLT 9", ":OUTP:OCP:VAL CH1,1", ":OUTP:OCP CH1,ON", ":OUTP CH1,ON"]),
        ("korad", ["OCP1", "OVP1"]),
        ("siglent-sdl", [":VOLT:ON 20", ":SHOR ON", ":POW:PROT:LEV 1", ":POW:PROT:STAT ON"]),
        ("rigol-dl3000", [":CURR:VON 20", ":CURR:VLIM 5", ":CURR:ILIM 1", ":FUNC:MODE BATT"]),
        ("pli", ["VOLT:PROT 20", "CURR:PROT 1"]),
    ],
)
def test_what_an_earlier_user_left_does_not_touch_the_run(name, leftovers):
    bench = Bench(name)
    bench.say(*leftovers)
    bench.start(CHARGE if name in SUPPLIES else LoadSetting("cc", 2))
    bench.clock.sleep(2)
    assert bench.driver.read().current_a == pytest.approx(2, abs=0.003)


@pytest.mark.parametrize(
    ("name", "query", "before", "after"),
    [
        ("rigol-dp800", ":SYST:POWE?", ":SYST:POWE LAST", b"DEFAULT\n"),
        ("rigol-dp800", ":OUTP:TRAC? CH2", ":OUTP:TRAC CH2,ON", b"OFF\n"),
        ("rigol-dp800", ":TIME?", ":TIME ON", b"OFF\n"),
        ("siglent-spd", "SYST:STAT?", "TIMER CH1,ON", b"0x4\n"),
        ("siglent-spd", "SYST:STAT?", "OUTP:TRACK 1", b"0x4\n"),
        ("siglent-sdl", ":SYST:SENS?", ":SYST:SENS ON", b"0\n"),
        ("rigol-dl3000", ":SENS?", ":SENS ON", b"0\n"),
        ("pli", "FUNC:DISC?", "FUNC:DISC ON", b"0\n"),
    ],
)
def test_functions_that_act_by_themselves_are_switched_off(name, query, before, after):
    bench = Bench(name)
    assert bench.say(before, query) != after
    assert bench.prepare().say(query) == after


@pytest.mark.parametrize("name", ["owon", "rigol-dp800"])
def test_a_trip_is_named_and_not_switched_into_twice(name):
    bench = Bench(name).prepare()
    bench.driver.configure(replace(CHARGE, guard_v=8.1))
    bench.sent()
    with pytest.raises(MismatchError, match="over-voltage protection"):
        bench.driver.switch_on()
    assert len(bench.commands()) == 1
    assert bench.driver.read().tripped == "over-voltage protection"
    bench.driver.configure(CHARGE)
    assert not bench.emulator.output_on
    bench.driver.switch_on()
    assert bench.driver.read().tripped is None


@pytest.mark.parametrize(
    "reply", [b"7.8", b"78\n", b"\n", b"nan\n", b"9.9E37\n", b"7.\xb8\n", b"1.0\n7.8\n", b"7,8\n"]
)
def test_a_reply_that_is_no_measurement_is_an_error_and_never_a_value(reply):
    bench = Bench("siglent-sdl").start()
    bench.answer(b":MEAS:VOLT?\n", reply)
    with pytest.raises(LinkError, match="after 3 attempts"):
        bench.driver.read()


@pytest.mark.parametrize("name", SUPPLIES + LOADS)
def test_an_unknown_model_is_refused_by_name_with_nothing_written(name):
    bench = Bench(name)
    for ending in (b"", b"\n", b"\r\n"):
        bench.answer(b"*IDN?" + ending, b"KORAD ZS506 V1.0" if name == "korad" else b"ACME,ZS506,1,1\n")
    with pytest.raises(RefusedError, match=r"ZS506.*bench file"):
        bench.driver.identify()
    assert bench.commands() == []


def test_another_model_than_the_bench_file_names_is_refused():
    bench = Bench("rigol-dl3000", model="DL3031")
    bench.answer(b"*IDN?\n", b"RIGOL TECHNOLOGIES,DL3021,1,1\n")
    with pytest.raises(RefusedError, match="says DL3031, but a DL3021 answers"):
        bench.driver.identify()


@pytest.mark.parametrize(
    ("name", "options", "setting", "words"),
    [
        ("owon", {}, SupplySetting(50, 7, 51, 8), "power 350 W"),
        ("korad", {}, replace(CHARGE, voltage_v=float("nan")), "voltage nan V"),
        ("rigol-dp800", {"output": 3}, CHARGE, r"voltage 9 V .*0 to 5 V"),
        ("rigol-dl3000", {"current_range": "low"}, replace(DISCHARGE, value=5), "0 to 4 A"),
        ("siglent-sdl", {}, LoadSetting("cr", 0.01), "resistance 0.01 Ω"),
        ("pli", {}, replace(DISCHARGE, guard_v=-1), "cannot be set to -1"),
    ],
)
def test_a_setting_out_of_range_is_refused_before_anything_is_sent(name, options, setting, words):
    bench = Bench(name, **options).prepare()
    bench.sent()
    with pytest.raises(RefusedError, match=words):
        bench.driver.configure(setting)
    assert bench.sent() == []
