import pytest

from devices.dps import FAMILY
from devices.errors import RefusedError
from devices.models.resistive import ResistiveSource
from devices.riden import FAMILY as RIDEN
from devices.roles import SupplySetting
from tests.devices.modbus_rig import bench, connected, mbpoll, on_a_pty, writes

CHARGE = SupplySetting(10.0, 2.0, guard_v=10.5, guard_a=2.5)


@pytest.mark.parametrize(
    ("model_id", "model", "ratings", "counts_per_amp"),
    [
        (3005, "DPS3005", (30, 5), 1000),
        (5005, "DPS5005", (50, 5), 1000),
        (8005, "DPS8005", (80, 5), 1000),
        (5205, "DPH5005", (50, 5), 1000),
        (5015, "DPS5015", (50, 15), 100),
        (5020, "DPS5020", (50, 20), 100),
    ],
)
def test_each_model_is_set_at_its_own_scale(model_id, model, ratings, counts_per_amp):
    driver, emulator, _ = bench(FAMILY, model=model)
    emulator.model_id = model_id
    spec = driver.identify().spec
    assert (spec.max_voltage_v, spec.max_current_a) == ratings
    driver.configure(CHARGE)
    driver.switch_on()
    assert writes(driver) == [
        (82, 1050),
        (83, 2.5 * counts_per_amp),
        (0, 1000),
        (1, 2 * counts_per_amp),
        (9, 1),
    ]


def test_an_unknown_id_is_refused():
    driver, emulator, _ = bench(FAMILY)
    emulator.model_id = 3012
    with pytest.raises(RefusedError, match="model id 3012"):
        driver.identify()


@pytest.mark.parametrize(("real", "named"), [(RIDEN, FAMILY), (FAMILY, RIDEN)], ids=["a Riden", "a DPS"])
def test_neither_is_taken_for_the_other_even_when_a_current_looks_like_an_id(real, named):
    driver, _, _ = connected(real, model="RD6006" if real is RIDEN else None)
    driver.configure(SupplySetting(10, 5.005, 11, 6))
    driver.switch_on()
    with pytest.raises(RefusedError, match=f"`driver: {real.name}`"):
        named.driver(driver.link, named.with_defaults({})).identify()


def test_it_tells_cv_from_cc_and_names_an_over_power_trip():
    driver, emulator, _ = connected(FAMILY, ResistiveSource(9.0, 1.0))
    driver.configure(CHARGE)
    driver.switch_on()
    assert driver.read().flags == {"cv"}
    emulator.store(9, 0)
    emulator.trip = 3
    assert driver.read().tripped == "over-power protection"


def test_mbpoll_reads_and_drives_the_emulator(tool):
    program = tool("mbpoll")
    with on_a_pty(FAMILY, model="DPS5005") as (port, true_current_a):
        assert mbpoll(program, port, 11) == [5005]
        mbpoll(program, port, 0, 1000, 2000)
        mbpoll(program, port, 9, 1)
        assert true_current_a() == 2.0
        assert mbpoll(program, port, 2, count=2) == pytest.approx([760, 2000], abs=2)
