"""The live runs in Prometheus's text format. What is not known has no sample, and is never a zero."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from sequencer.version import VERSION
from sequencer.web.watcher import STALE_AFTER_S
from sequencer.workflow.text import storable

View = Mapping[str, Any]
# A metric's name, its labels besides the bench and the channel, and its value.
Point = tuple[str, Mapping[str, object], float | None]

_HELP = {
    "build_info": "Sequencer's version.",
    "runs": "Live runs.",
    "run_info": "What runs on the channel.",
    "step_info": "The present step and its state.",
    "step_number": "Steps begun.",
    "cycle_number": "The pass of the loop.",
    "run_time_seconds": "Time since the run began.",
    "time_left_seconds": "An estimate of the time to the run's end.",
    "output_on": "1 while the run wants an output on.",
    "alarm": "1 while the channel has an alarm.",
    "question": "1 while the run waits for an answer.",
    "step_charge_ampere_hours": "Charge moved in this step, as a magnitude.",
    "step_energy_watt_hours": "Energy moved in this step, as a magnitude.",
    "reading_age_seconds": "Age of the newest reading.",
    "voltage_volts": "Voltage at the terminals.",
    "current_amperes": "Current; positive charges.",
    "power_watts": "Power; positive charges.",
    "temperature_celsius": "Temperature of the battery.",
    "instrument_flag": "1 for each flag that the instrument has raised.",
    "cell_voltage_volts": "Voltage of a cell.",
    "cell_temperature_celsius": "Temperature of a cell.",
    "cell_bypassed": "1 while a cell is bypassed.",
}


def render(views: Iterable[View]) -> str:
    """`views` are the control channel's `status`."""
    return generate_latest(_Snapshot(views)).decode()


class _Snapshot(Collector):
    def __init__(self, views: Iterable[View]) -> None:
        # A run that is ending can overlap with the next on its channel, and a series may appear only once.
        self._views = {(view["bench"], view["channel"]): view for view in views}

    def collect(self) -> list[Metric]:
        metrics = {name: Metric(f"sequencer_{name}", words, "gauge") for name, words in _HELP.items()}

        def add(name: str, labels: Mapping[str, object], value: float | None) -> None:
            if value is not None:
                texts = {key: _label_text(label) for key, label in labels.items()}
                metrics[name].add_sample(metrics[name].name, texts, float(value))

        add("build_info", {"version": VERSION}, 1)
        add("runs", {}, len(self._views))
        for (bench, channel), view in self._views.items():
            for name, labels, value in (*_progress(view), *_readings(view)):
                add(name, {"bench": bench, "channel": channel, **labels}, value)
        return [metric for metric in metrics.values() if metric.samples]


def _progress(view: View) -> Iterator[Point]:
    run = {"run": Path(view["run"]).name, "workflow": view["name"], "serial": view["serial"]}
    yield "run_info", run | {"emulated": "true" if view["emulated"] else "false"}, 1
    yield "step_info", {key: view[key] for key in ("type", "step_name", "state", "output", "mode")}, 1
    yield "step_number", {}, view["step"]
    yield "cycle_number", {}, view["cycle"]
    yield "run_time_seconds", {}, view["time_s"]
    yield "time_left_seconds", {}, view["time_left_s"]
    yield "output_on", {}, bool(view["output"])
    yield "alarm", {}, bool(view["alarm"])
    yield "question", {}, bool(view["question"])
    yield "step_charge_ampere_hours", {}, view["charge_ah"]
    yield "step_energy_watt_hours", {}, view["energy_wh"]
    yield "reading_age_seconds", {}, view["reading_age_s"]


def _readings(view: View) -> Iterator[Point]:
    # A graph would draw an old reading as a steady one.
    if (view["reading_age_s"] or 0.0) > STALE_AFTER_S:
        return
    yield "voltage_volts", {}, view["voltage_v"]
    yield "current_amperes", {}, view["current_a"]
    yield "power_watts", {}, view["power_w"]
    yield "temperature_celsius", {}, view["temperature_c"]
    for flag in view["flags"]:
        yield "instrument_flag", {"flag": flag}, 1
    for number, cell in enumerate(view["cells"], 1):
        yield "cell_voltage_volts", {"cell": number}, cell["voltage_v"]
        yield "cell_temperature_celsius", {"cell": number}, cell["temperature_c"]
        yield "cell_bypassed", {"cell": number}, cell["bypassed"]


def _label_text(value: object) -> str:
    # A file's name need not be Unicode.
    return "" if value is None else storable(str(value))
