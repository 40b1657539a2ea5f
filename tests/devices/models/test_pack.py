import pytest

from devices.models.pack import Pack


def spread_v(pack):
    voltages = pack.cell_voltages(0)
    return max(voltages) - min(voltages)


@pytest.mark.parametrize("soc", [0, 0.5, 1])
@pytest.mark.parametrize("chemistry", ["lifepo4", "li-ion", "nimh", "lead-acid"])
def test_cells_rest_as_far_apart_as_asked(chemistry, soc):
    assert spread_v(Pack(chemistry, 8, 10, soc=soc, spread_v=0.1)) == pytest.approx(0.1, abs=0.001)


def test_the_seed_decides_which_cell_is_which():
    first, again, other = (Pack("lifepo4", 8, 10, seed=seed).cell_voltages(1) for seed in (1, 1, 2))
    assert first == again != other


def test_the_given_resistance_is_that_of_all_cells_together():
    pack = Pack("li-ion", 4, 3, resistance_ohm=0.1)
    assert pack.voltage_at(1) - pack.voltage_at(0) == pytest.approx(0.1)


def test_a_bypass_drains_its_own_cell_alone_by_ohms_law():
    pack = Pack("lifepo4", 3, 10, spread_v=0, bypass_ohm=3.28)
    pack.bypass(frozenset({2}))
    for _ in range(60):
        pack.step(0, 60)
    assert pack.cell_socs() == pytest.approx((0.5, 0.4, 0.5), abs=0.002)


@pytest.mark.parametrize("cells", [2, 5, 8])
def test_twenty_minute_bypasses_balance_a_pack_in_under_six_hours(cells):
    pack = Pack("lifepo4", cells, 10, spread_v=0.1)
    time_s, ends_at = 0, {}
    while max(voltages := pack.cell_voltages(1.8)) < 3.42 and time_s < 7 * 3600:
        ends_at = {cell: end_s for cell, end_s in ends_at.items() if end_s > time_s}
        free = {cell: voltage_v for cell, voltage_v in enumerate(voltages, 1) if cell not in ends_at}
        ends_at |= {cell: time_s + 1200 for cell in free if free[cell] > min(free.values()) + 0.05}
        pack.bypass(frozenset(ends_at))
        pack.step(1.8, 10)
        time_s += 10
    pack.bypass(frozenset())
    pack.step(0, 600)
    assert time_s < 6 * 3600
    assert spread_v(pack) < 0.05
    assert min(pack.cell_socs()) > 0.85


def test_without_bypasses_the_same_charge_leaves_it_unbalanced():
    pack = Pack("lifepo4", 8, 10, spread_v=0.1)
    while max(pack.cell_voltages(1.8)) < 3.42:
        pack.step(1.8, 30)
    pack.step(0, 600)
    assert spread_v(pack) > 0.08


def test_a_cell_or_a_spread_that_cannot_be_is_refused():
    with pytest.raises(ValueError, match="no cell 5"):
        Pack("lifepo4", 4, 10).bypass(frozenset({5}))
    with pytest.raises(ValueError, match="apart"):
        Pack("nimh", 4, 10, spread_v=1)
