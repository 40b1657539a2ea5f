from pathlib import Path

import pytest

from devices.kp184 import codec
from devices.registry import family_names, find_family
from sequencer.cli.keyboard import Keyboard
from sequencer.station.bench import load_bench
from sequencer.station.live.locks import take_port
from sequencer.station.panel.bench_entry import write_entry
from sequencer.workflow.problems import InputError

A, B, C = "/fake/ttyUSB0", "/fake/ttyUSB1", "/fake/ttyUSB2"
ENTRY = {"driver": "kp184", "port": "COM7", "baud": 9600}
LINE = "load: {driver: kp184, port: COM7, baud: 9600}"


@pytest.mark.parametrize("dialect", ["old", "new"])
@pytest.mark.parametrize("baud", [2400, 4800, 9600, 19200, 38400, 57600, 115200])
def test_a_kp184_is_found_at_any_baud_rate_in_either_crc_order(devices, desk, baud, dialect):
    desk.plug(A)
    desk.plug(B, "kp184", baud, serial="A50285BI", dialect=dialect)
    assert devices("find kp184 --bench bench.yaml --yes").status == 0
    load = load_bench("bench.yaml").devices["load"]
    assert (load.port, load.baud, load.options["model"]) == ("usb:A50285BI", baud, "KP184")


@pytest.mark.parametrize("name", [name for name in family_names() if name not in ("lcus", "manual")])
def test_each_family_that_answers_is_found_and_its_entry_then_reads(devices, desk, name):
    family = find_family(name)
    required = {option.name: option.example for option in family.options if option.required}
    emulator = desk.plug(A, name, **required)
    settings = " ".join(f"{key}={value}" for key, value in required.items())
    found = devices(f"find {name} {settings} --port {A} --bench bench.yaml --json")
    assert (found.status, found.json.get("name")) == (0, family.role), found.err
    assert devices(f"read {family.role} --bench bench.yaml --json").json["model"] == found.json["model"]
    assert not emulator.output_on


@pytest.mark.parametrize("on", [False, True])
def test_a_probe_only_reads_and_leaves_the_load_as_it_is(devices, desk, on):
    emulator = desk.plug(A, "kp184")
    emulator.receive(codec.write_request(1, codec.Register.INPUT, on, codec.CRC_ORDERS["new"]), 0.0)
    devices(f"find kp184 --port {A} --trace probe.txt")
    sent = [line.split()[2:] for line in Path("probe.txt").read_text().splitlines() if " sent " in line]
    assert {frame[1] for frame in sent} == {"03"}
    assert emulator.output_on == on


def test_the_last_good_port_and_rate_are_tried_first(devices, desk):
    desk.plug(A)
    desk.plug(B, "riden", 19200)
    devices("find riden --yes")
    desk.opened.clear()
    assert f"supply: {{driver: riden, port: {B}, baud: 19200, model: RD" in devices("find riden --yes").out
    assert desk.opened == [(B, 19200)]


def test_only_the_ports_that_are_named_are_opened(devices, desk):
    desk.plug(A)
    desk.plug(B, "riden")
    devices("find riden --yes")
    desk.opened.clear()
    done = devices(f"find riden --port {A} baud=9600 --port {C}")
    assert (done.status, desk.opened) == (2, [(A, 9600)])
    assert (
        f"No riden was found at address 1.\n  {A}: no answer at 9600 baud.\n  {C}: port {C} does not"
        in done.err
    )


@pytest.mark.parametrize("held_as", [A, "usb:FT1"])
def test_a_port_that_a_run_holds_is_left_alone_under_either_of_its_names(devices, desk, held_as):
    desk.plug(A, "riden", serial="FT1")
    with take_port(held_as):
        for where in ("--yes", f"--port {A}", "--port usb:FT1"):
            assert "left alone" in devices(f"find riden {where}").err
    assert desk.opened == []


def test_the_ports_of_the_benchs_other_instruments_are_not_probed(devices, desk):
    desk.plug(A, "arduino-relay", serial="UNO")
    desk.plug(B, "riden")
    Path("bench.yaml").write_text("devices: {relay: {driver: arduino-relay, port: 'usb:UNO'}}")
    assert devices("find riden --bench bench.yaml --yes").status == 0
    assert {port for port, _ in desk.opened} == {B}


@pytest.mark.parametrize(("answer", "status"), [("n", 4), (None, 2)])
def test_ports_that_were_not_named_are_probed_only_with_consent(devices, desk, monkeypatch, answer, status):
    desk.plug(A, "riden")
    monkeypatch.setattr(Keyboard, "ask", lambda self, question: answer)
    assert (devices("find riden").status, desk.opened) == (status, [])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bk8500", "only to a port that you name"),
        ("array371x model=3711A", "only to a port that you name"),
        (f"lcus --port {A}", "never answers"),
        ("hspy", "which we never guess"),
        ("kp184 adress=2", 'Did you mean "address"?'),
        ("kp184 address=999", "250"),
        ("kp184 address=1-999", "250"),
        ("kp184 port=COM3", "--port"),
    ],
)
def test_a_search_that_would_be_unsafe_or_a_guess_sends_nothing(devices, desk, words, message):
    desk.plug(A, "vc8145")
    done = devices(f"find {words} --yes")
    assert (done.status, desk.opened) == (2, [])
    assert message in done.err


def test_an_entry_with_no_port_is_completed_and_its_address_is_used(devices, desk):
    desk.plug(A, "kp184", address=7)
    Path("bench.yaml").write_text("devices:\n  sink:\n    driver: kp184\n    address: 7  # DIP\n# end\n")
    assert 'Updated "sink"' in devices("find kp184 --bench bench.yaml --yes").out
    assert Path("bench.yaml").read_text() == (
        f"devices:\n  sink:\n    driver: kp184\n    address: 7  # DIP\n    port: {A}\n    baud: 9600\n"
        "    model: KP184\n# end\n"
    )


def test_a_range_of_addresses_finds_each_load_of_a_line_in_turn(devices, desk):
    for address in (2, 4):
        desk.plug(A, "kp184", 19200, address=address)
    assert "give some to try, as address=1-8" in devices(f"find kp184 --port {A}").err
    words = f"find kp184 address=1-4 --port {A} --bench bench.yaml --name"
    assert [devices(f"{words} {name}").status for name in ("a", "b")] == [0, 0]
    found = load_bench("bench.yaml").devices.values()
    assert [(one.name, one.baud, one.options["address"]) for one in found] == [
        ("a", 19200, 2),
        ("b", 19200, 4),
    ]
    done = devices(f"{words} c baud=19200")
    assert f'address 1 to 4.\n  {A}: no answer at 19200 baud. Also, the bench has "a", "b" there' in done.err


def test_a_stranger_at_one_address_does_not_end_the_search_of_a_line(devices, desk):
    desk.plug(A, "dps", 115200, address=1)
    desk.plug(A, "riden", address=3)
    assert "address 1: the supply gives model id" in devices(f"find riden address=1-2 --port {A}").err
    assert devices(f"find riden address=1-3 --port {A} --json").json["entry"]["address"] == 3


def test_a_second_instrument_of_a_family_is_found_and_not_the_first_again(devices, desk):
    desk.plug(A, "korad")
    desk.plug(B, "korad")
    assert [devices(f"find korad --bench bench.yaml --name {name} --yes").status for name in "ab"] == [0, 0]
    assert [one.port for one in load_bench("bench.yaml").devices.values()] == [A, B]


def test_an_adapter_that_answers_with_no_board_behind_it_is_not_called_silent(devices, desk):
    desk.plug(A, "pit-bms", bus=1)
    assert "no BMS board does on its bus 3" in devices(f"find pit-bms --port {A}").err


PSU = "psu:   {driver: riden, port: 'COM3'}"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", f"devices:\n  {LINE}\n"),
        ("# Garage", f"# Garage\ndevices:\n  {LINE}\n"),
        ("devices:  # none yet\nlimits: {}\n", f"devices:  # none yet\n  {LINE}\nlimits: {{}}\n"),
        ("devices: {}\n", f"devices: {{{LINE}}}\n"),
        (f"devices: {{{PSU}}} # one\n", f"devices: {{{PSU}, {LINE}}} # one\n"),
        (
            f"\ufeffDevices:\r\n    {PSU}  # Größe\r\n\r\n# mine\r\nlimits: {{max_current: 5 A}}",
            f"\ufeffDevices:\r\n    {PSU}  # Größe\r\n    {LINE}\r\n\r\n# mine\r\nlimits: {{max_current: 5 A}}",
        ),
        (
            "devices:\n  load: {driver: kp184,  port: COM1, slew: 2} # left\n",
            "devices:\n  load: {driver: kp184,  port: COM7, slew: 2, baud: 9600} # left\n",
        ),
        (
            "devices:\n  load:\n    port:\n    driver: kp184\n",
            "devices:\n  load:\n    port: COM7\n    driver: kp184\n    baud: 9600\n",
        ),
        (
            "devices:\n  old: {driver: pli, port: COM1}\n",
            f"devices:\n  old: {{driver: pli, port: COM1}}\n  {LINE}\nchannels:\n  main: {{load: old}}\n",
        ),
    ],
)
def test_writing_an_entry_disturbs_no_other_byte(tmp_path, before, after):
    path = tmp_path / "bench.yaml"
    path.write_bytes(before.encode())
    write_entry(path, "load", ENTRY)
    assert path.read_bytes().decode() == after
    assert load_bench(path).devices["load"].port == "COM7"


@pytest.mark.parametrize(
    "before",
    [
        b"devices:\n  load: &kp {driver: kp184, port: COM1}\n  two: {<<: *kp, address: 2}\n",
        b"devices:\n  psu: {driver: korad, port: COM7}\n",
        b"# Gr\xf6\xdfe\ndevices: {}\n",
        b"devices: [a, b]\n",
        b"devices: {\n",
        b"- a list\n",
    ],
)
def test_a_file_that_the_entry_would_damage_is_left_as_it_was(tmp_path, before):
    path = tmp_path / "bench.yaml"
    path.write_bytes(before)
    with pytest.raises(InputError, match=r"bench\.yaml"):
        write_entry(path, "load", ENTRY)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
