from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from sequencer.web.feeds.prometheus import render
from tests.web.feeds.clients import VIEW

WHERE = 'bench="/lab/bench.yaml",channel="a"'
CELLS = [
    {"voltage_v": 3.31, "temperature_c": 24.5, "bypassed": False},
    {"voltage_v": 3.62, "temperature_c": None, "bypassed": True},
]
# Names, and the labels of each. Dashboards and alerts rest on them.
RELEASED = {
    "build_info": "version",
    "runs": "",
    "run_info": "bench channel run workflow serial emulated",
    "step_info": "bench channel type step_name state output mode",
    "step_number cycle_number run_time_seconds time_left_seconds output_on alarm question": "bench channel",
    "step_charge_ampere_hours step_energy_watt_hours reading_age_seconds": "bench channel",
    "voltage_volts current_amperes power_watts temperature_celsius": "bench channel",
    "instrument_flag": "bench channel flag",
    "cell_voltage_volts cell_temperature_celsius cell_bypassed": "bench channel cell",
}


def samples(views, name):
    families = text_string_to_metric_families(render(views))
    return [sample for family in families for sample in family.samples if sample.name == f"sequencer_{name}"]


def test_a_run_is_a_set_of_gauges_labelled_with_its_bench_and_channel():
    assert {
        "sequencer_runs 1.0",
        "# TYPE sequencer_voltage_volts gauge",
        f"sequencer_voltage_volts{{{WHERE}}} 7.2",
        f"sequencer_current_amperes{{{WHERE}}} -2.0",
        f"sequencer_step_charge_ampere_hours{{{WHERE}}} 1.5",
        f"sequencer_output_on{{{WHERE}}} 1.0",
        f"sequencer_alarm{{{WHERE}}} 0.0",
        f'sequencer_run_info{{{WHERE},emulated="false",run="first",serial="A17",workflow="Capacity"}} 1.0',
    } <= set(render([VIEW]).splitlines())


def test_an_idle_station_still_says_that_it_is_there():
    assert [sample.value for sample in samples([], "runs")] == [0]


def test_what_is_unknown_or_stale_has_no_sample():
    assert not samples([VIEW], "temperature_celsius")
    lost = [VIEW | {"reading_age_s": 42.0, "alarm": "Lost the link.", "cells": CELLS}]
    assert not samples(lost, "voltage_volts") and not samples(lost, "cell_voltage_volts")
    assert [samples(lost, name)[0].value for name in ("reading_age_seconds", "alarm")] == [42, 1]


def test_cells_are_numbered_from_one():
    views = [VIEW | {"cells": CELLS}]
    assert {s.labels["cell"]: s.value for s in samples(views, "cell_voltage_volts")} == {"1": 3.31, "2": 3.62}
    assert [s.value for s in samples(views, "cell_bypassed")] == [0, 1]


def test_a_users_text_stays_inside_its_label():
    serial = 'Ω "17"\\\nsequencer_runs 9'
    views = [VIEW | {"serial": serial, "name": "caf\udce9"}]
    (info,) = samples(views, "run_info")
    assert (info.labels["serial"], info.labels["workflow"]) == (serial, "caf?")
    assert [sample.value for sample in samples(views, "runs")] == [1]


def test_each_channel_of_each_bench_has_one_series():
    views = [
        VIEW,
        VIEW | {"run": "/runs/next"},
        VIEW | {"channel": "b"},
        VIEW | {"bench": "/shed/bench.yaml"},
    ]
    assert len(samples(views, "voltage_volts")) == 3


def test_every_released_metric_is_still_there_and_the_manual_lists_them_all():
    manual = (Path(__file__).parents[3] / "docs" / "integrations.md").read_text(encoding="utf-8")
    full = VIEW | {"cells": CELLS, "flags": ["cv"], "temperature_c": 25, "cycle": 1, "time_left_s": 60}
    labels = {one.name: set(one.samples[0].labels) for one in text_string_to_metric_families(render([full]))}
    for names, keys in RELEASED.items():
        for name in names.split():
            assert labels[f"sequencer_{name}"] == set(keys.split()), name
    for name in labels:
        assert f"`{name.removeprefix('sequencer_')}`" in manual
