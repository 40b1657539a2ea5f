"""Where each family differs from the others."""

from dataclasses import replace

import pytest

from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort
from devices.errors import RefusedError
from devices.korad.codec import decode_nameplate
from devices.link import Link
from devices.models.resistive import ResistiveSource
from devices.owon.codec import decode_info
from devices.registry import find_family
from devices.roles import LoadSetting
from tests.devices.scpi.bench import CHARGE, DISCHARGE, Bench


@pytest.mark.parametrize("name", ["rigol-dp800", "siglent-spd"])
@pytest.mark.parametrize("numbers", [(1, 2), (2, 1)])
def test_two_outputs_on_one_port_are_independent(name, numbers):
    family, clock = find_family(name), VirtualClock()
    options = [family.with_defaults({"output": number}) for number in numbers]
    emulators = [
        family.emulator(Circuit(ResistiveSource(v, 0.1)), o) for v, o in zip((8, 4), options, strict=True)
    ]
    link = Link(VirtualPort(emulators, clock), clock)
    first, second = (family.driver(link, each) for each in options)
    for driver, setting in ((first, CHARGE), (second, replace(CHARGE, voltage_v=4.1))):
        driver.identify()
        driver.prepare()
        driver.configure(setting)
        driver.switch_on()
    for _ in range(6):
        a, b = first.read(), second.read()
        assert (a.voltage_v, a.current_a, b.voltage_v, b.current_a) == pytest.approx(
            (8.2, 2, 4.1, 1), abs=0.003
        )
        assert (a.flags, b.flags, a.changed, b.changed) == ({"cc"}, {"cv"}, None, None)
    first.switch_off()
    first.release()
    assert (
        [each.output_on for each in emulators]
        == [first.read().output_on, second.read().output_on]
        == [False, True]
    )


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("rigol-dp800", {"model": "DP831A", "output": 3}, "no output 3"),
        ("rigol-dp800", {"model": "DP832", "remote_sense": True}, "sense terminals"),
        ("siglent-spd", {"model": "SPD1168X", "output": 2}, "no programmable output 2"),
        ("siglent-spd", {"model": "SPD3303X", "remote_sense": True}, "no sense terminals"),
        ("korad", {"model": "KA3010P"}, "is not one of KA3005P, "),
    ],
)
def test_options_that_the_model_lacks_are_refused_without_a_port(name, options, words):
    family = find_family(name)
    with pytest.raises(RefusedError, match=words):
        family.spec(family.with_defaults(options))


@pytest.mark.parametrize(
    ("model", "protection"), [("SPD3303X", "none"), ("SPD1305X", "cuts"), (None, "none")]
)
def test_only_the_spd1000x_promises_protections(model, protection):
    assert find_family("siglent-spd").spec({"model": model}).voltage_protection == protection


@pytest.mark.parametrize(
    ("name", "options", "query", "reply"),
    [
        ("siglent-spd", {}, "SYST:STAT?", b"0x20\n"),
        ("rigol-dp800", {"output": 2}, ":OUTP:SENS? CH2", b"ON\n"),
        ("siglent-sdl", {}, ":SYST:SENS?", b"1\n"),
        ("rigol-dl3000", {}, ":SOUR:SENS?", b"1\n"),
    ],
)
def test_remote_sense_is_switched_on_when_asked_for(name, options, query, reply):
    assert Bench(name, remote_sense=True, **options).prepare().say(query) == reply


@pytest.mark.parametrize("name", ["rigol-dl3000", "rigol-dp800"])
def test_a_rigol_on_rs232_is_found_and_its_line_end_remembered(name):
    bench = Bench(name)
    bench.emulator.needs_carriage_return = True
    learned = bench.start().identity.learned
    assert learned == {"line_end": "crlf"}
    again = Bench(name, **learned)
    again.driver.identify()
    assert again.sent() == [b"*IDN?\r\n"]


def test_a_rigol_load_crosses_its_resistance_ranges_with_the_input_off_and_goes_on():
    bench = Bench("rigol-dl3000").start(LoadSetting("cr", 1.9))
    bench.sent()
    bench.driver.configure(LoadSetting("cr", 79.9))
    commands = bench.commands()
    assert (commands[0], commands[-1]) == (":SOUR:INP:STAT OFF", ":SOUR:INP:STAT ON")
    assert bench.driver.read().current_a == pytest.approx(0.1, abs=0.002)


def test_a_rigol_load_names_its_trip():
    bench = Bench("rigol-dl3000").start()
    bench.say(":CURR:VLIM 5")
    reading = bench.driver.read()
    assert (reading.output_on, reading.tripped, reading.flags) == (
        False,
        "over-voltage protection",
        {"over_voltage"},
    )


def test_a_siglent_load_cuts_at_its_current_guard_with_nobody_talking_to_it():
    bench = Bench("siglent-sdl").start(LoadSetting("cr", 3.9, guard_a=2.5))
    bench.say(":RES 1")
    bench.emulator.circuit.advance(bench.clock.now() + 1)
    assert not bench.emulator.output_on


def test_a_siglent_load_ignores_values_beyond_its_range_and_a_new_range_while_on():
    bench = Bench("siglent-sdl")
    assert bench.say(":CURR 7", ":CURR?") == b"0.000\n"
    assert bench.say(":INP ON", ":CURR:IRANG 30", ":CURR:IRANG?") == b"5\n"


@pytest.mark.parametrize(
    ("setting", "amperes"),
    [(replace(DISCHARGE, guard_v=7.9), 1), (LoadSetting("cv", 5, guard_v=7.9, guard_a=3), 3)],
)
def test_the_limits_of_a_pli_regulate_and_leave_the_input_on(setting, amperes):
    reading = Bench("pli").start(setting).driver.read()
    assert reading.output_on
    assert reading.current_a == pytest.approx(amperes, abs=0.002)


@pytest.mark.parametrize(
    "line",
    [":SOURce:CURRent:LEVel:IMMediate 1.5", "curr 15e-1", "SOUR:CURR:IMM +1.5", "SOUR:VOLT 3;CURR 1.5"],
)
def test_long_short_and_chained_forms_mean_the_same(line):
    assert Bench("rigol-dl3000").say(line, ":CURR?", ending="\n") == b"1.500000\n"


@pytest.mark.parametrize(
    ("line", "code"),
    [(":CURRE 1", b"-113"), (":CURR 99", b"-222"), (":CURR one", b"-224"), (":CURR", b"-224")],
)
def test_a_bad_command_goes_to_the_error_queue(line, code):
    assert Bench("rigol-dl3000").say(line, ":SYST:ERR?").startswith(code)


def test_a_siglent_supply_loses_commands_sent_back_to_back():
    assert Bench("siglent-spd").say("CH1:VOLT 5\nCH1:VOLT 6", "CH1:VOLT?") == b"5.000\n"


def test_a_korad_loses_commands_sent_back_to_back_and_adds_a_stray_byte():
    bench = Bench("korad")
    assert bench.say("ISET1:2.000ISET1:3.000", "*IDN?", "ISET1?", ending="") == b"2.000K"


def test_the_slow_velleman_gets_every_command_the_first_time():
    bench = Bench("korad", model="PS3005D").start()
    bench.driver.switch_off()
    assert bench.commands()[4:] == ["VSET1:09.00", "ISET1:2.000", "OUT1", "OUT0"]


@pytest.mark.parametrize(
    ("text", "model", "serial"),
    [
        ("KORADKA3005PV2.0\x01", "KA3005P", None),
        ("KORADKA3005PV2.0\xbc", "KA3005P", None),
        ("TENMA72-2550V2.0", "72-2550", None),
        ("TENMA 72-2540 V5.8 SN:03211356\x00", "72-2540", "03211356"),
        ("RND 320-KD3005P V4.2 SN:59834414", "KD3005P", "59834414"),
        ("VELLEMANLABPS3005DV2.0", "LABPS3005D", None),
        ("S-LS-31 V2.0", "S-LS-31", None),
    ],
)
def test_the_korads_many_names_are_understood(text, model, serial):
    plate = decode_nameplate(text)
    assert (plate.model, plate.serial) == (model, serial)


def test_a_kiprim_ignores_a_bare_line_feed():
    assert Bench("owon", model="DC310S").say("*IDN?", ending="\n") == b""


def test_an_owons_err_is_not_taken_for_the_next_answer():
    bench = Bench("owon").start()
    assert bench.driver.read().flags == {"cc"}
    bench.port.write(b"VOLT 999\r\n")
    reading = bench.driver.read()
    assert (reading.voltage_v, reading.flags, reading.changed) == (8.2, {"cc"}, None)


def test_the_owon_manuals_form_of_the_reading_is_understood_too():
    reading = decode_info("0.000 0.000 0.000 0 0 1 3")
    assert (reading.output_on, reading.tripped) == (False, "over-temperature protection")
