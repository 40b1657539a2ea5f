import pytest

from devices.errors import RefusedError
from devices.hanmatek import FAMILY
from devices.roles import SupplySetting
from tests.devices.modbus_rig import bench, connected, mbpoll, on_a_pty, writes

CHARGE = SupplySetting(10.0, 2.0, guard_v=10.5, guard_a=2.5)


@pytest.mark.parametrize(("decimals", "counts_per_amp"), [(0x0233, 1000), (0x0223, 100)])
def test_the_scales_come_from_the_supply(decimals, counts_per_amp):
    driver, emulator, _ = bench(FAMILY)
    emulator.decimals = decimals
    driver.identify()
    driver.configure(CHARGE)
    assert dict(writes(driver)) == {
        0x20: 1050,
        0x21: 2.5 * counts_per_amp,
        0x30: 1000,
        0x31: 2 * counts_per_amp,
    }


@pytest.mark.parametrize("decimals", [0, 0x0203, 6800])
def test_impossible_scales_are_refused(decimals):
    driver, emulator, _ = bench(FAMILY)
    emulator.decimals = decimals
    with pytest.raises(RefusedError, match="decimal places"):
        driver.identify()


def test_an_hm305p_must_be_named_and_then_gives_5_a():
    driver, _, _ = bench(FAMILY, model="HM305P")
    assert driver.identify().spec.max_current_a == 5
    for options in ({}, {"model": "HM310P"}):
        with pytest.raises(RefusedError, match="`model: HM305P`"):
            FAMILY.driver(driver.link, FAMILY.with_defaults(options)).identify()


def test_each_protection_that_has_acted_is_named():
    driver, emulator, _ = connected(FAMILY)
    driver.configure(CHARGE)
    driver.switch_on()
    emulator.store(0x01, 0)
    emulator.trip = 0b11000
    assert driver.read().tripped == "over-temperature and short-circuit protection"


def test_mbpoll_reads_and_drives_the_emulator(tool):
    program = tool("mbpoll")
    with on_a_pty(FAMILY) as (port, true_current_a):
        assert mbpoll(program, port, 0x03) == [3010]
        mbpoll(program, port, 0x30, 1000, 2000)
        mbpoll(program, port, 0x01, 1)
        assert true_current_a() == 2.0
        assert mbpoll(program, port, 0x10, count=4) == pytest.approx([760, 2000, 0, 15200], abs=2)
