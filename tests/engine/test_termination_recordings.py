"""The rules on other people's chargers, as recorded and as slower loggers would have recorded them."""

import functools
import json

import pytest

from sequencer.record.logs import read_log
from sequencer.station.replaying import rig_for
from tests.runs import fed

CHARGES = [
    "akkumaster-5s-aa-noisy-charge",
    "akkumaster-4s-aa-slow-charge",
    "mc3000-1s-aa-charge-temperature",
    "ultraduo-4s-charge-pauses-temperature",
    "ultramat-4s-quantised-charge",
    "polaron-5s-early-false-peak",
]


@functools.cache
def recording(shared, name):
    files = json.loads((shared / "traces/manifest.json").read_text(encoding="utf-8"))["files"]
    entry = next(entry for entry in files if entry["file"] == f"nimh/{name}.csv")
    expected = {key: value["value"] for key, value in entry["expected"].items()}
    log = read_log(shared / "traces" / entry["file"])
    columns = [log.time_s, log.voltage_v, log.current_a, *([log.temperature_c] if log.temperature_c else [])]
    return list(zip(*columns, strict=True)), rig_for(log), entry["cells"], expected


def replayed(shared, name, keys, period_s=0, phase=0):
    rows, rig, cells, expected = recording(shared, name)
    every = max(1, round(period_s * (len(rows) - 1) / rows[-1][0]))
    # Thinned from the end, so that the fall that was recorded is still there.
    rows = rows[::-1][phase * every // 3 :: every][::-1]
    step = fed(f"- {{type: charge, {keys}}}", rows, f"nimh:{cells}:5Ah", rig).steps[0]
    return step.end, rows[0][0] + step.duration_s, expected


@pytest.mark.parametrize("name", CHARGES)
@pytest.mark.parametrize("period_s", [5, 20, 30, 60])
def test_a_thinned_charge_never_ends_early_and_a_clear_fall_ends_it(shared, name, period_s):
    for phase in range(3 if period_s >= 10 else 1):
        end, end_s, expected = replayed(shared, name, "delta_v: 5 mV/cell", period_s, phase)
        assert end == "end_of_log" or end_s >= expected["peak_time_range_s"][1]
        if expected["drop_at_end_mV_per_cell"] >= 8 and phase == 0:
            assert end == "delta_v"


@pytest.mark.parametrize("every", [20, 30, 60])
def test_a_logger_in_step_with_the_chargers_pauses_does_not_end_it_early(shared, every):
    rows, rig, _, expected = recording(shared, "ultraduo-4s-charge-pauses-temperature")
    # Each minute, this charger logs one row with the current back on and the voltage still at rest.
    step = fed("- {type: charge, delta_v: 5 mV/cell}", rows[::every], "nimh:4:5Ah", rig).steps[0]
    assert step.duration_s >= expected["peak_time_range_s"][1]


@pytest.mark.parametrize("name", CHARGES)
def test_temperature_rise_agrees_with_the_plain_rule_where_there_is_a_probe(shared, name):
    if "max_dTdt_C_per_min" not in recording(shared, name)[3]:
        assert recording(shared, name)[1].temperature_step_c is None
        return
    end, end_s, expected = replayed(shared, name, "temperature_rise: 1 °C/min")
    if expected["dTdt_1C_per_min_fires_s"] is None:
        assert end == "end_of_log"
    else:
        assert end == "temperature_rise"
        assert end_s == pytest.approx(expected["dTdt_1C_per_min_fires_s"], abs=60)
