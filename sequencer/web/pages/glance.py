"""A live run at a glance, as the overview and the run's own screen both show it."""

import re
from collections.abc import Mapping
from typing import Any

from sequencer.web.pages import parts
from sequencer.web.watcher import STALE_AFTER_S, Sighting

_MEASURES = (
    ("Voltage", "voltage_v", "{:.3f} V"),
    ("Current", "current_a", "{:+z.3f} A"),
    ("Power", "power_w", "{:+z.2f} W"),
    ("Charge", "charge_ah", "{:.4f} Ah"),
    ("Energy", "energy_wh", "{:.3f} Wh"),
    ("Temperature", "temperature_c", "{:.1f} °C"),
)


class Glance:
    def __init__(self) -> None:
        self._alarm, self._staleness, self._injected = parts.Notice(), parts.Notice(), parts.Notice()
        self._step = parts.soft().classes("live")
        with parts.box("readouts live") as self._readouts:
            self._values = {key: parts.readout(name) for name, key, _ in _MEASURES}
            self._elapsed, self._left = parts.readout("Elapsed"), parts.readout("Left, at most")
            self._cycle = parts.readout("Cycle")
        self._flags = parts.soft().classes("live")

    def show(self, sighting: Sighting) -> None:
        view = sighting.view
        self._alarm.show(view["alarm"], "bad")
        self._staleness.show(_staleness(sighting), "warn")
        injected = ", ".join(what + f" of cell {cell}" * bool(cell) for what, cell, _ in view["overrides"])
        self._injected.show(injected and f"Injected, not measured: {injected}.", "warn")
        self._step.set_text(step_words(view))
        self._readouts.classes(replace="readouts live" + " stale" * sighting.is_stale)
        for _, key, pattern in _MEASURES:
            text = "–" if view[key] is None else pattern.format(view[key])
            self._values[key].set_text(re.sub(r"^\+(?=0\.0+ )", "", text))
        self._elapsed.set_text(parts.clock(view["time_s"]))
        self._left.set_text(parts.clock(view["time_left_s"]))
        self._cycle.set_text(str(view["cycle"] or ""))
        flags = ", ".join(map(parts.state_words, view["flags"]))
        self._flags.set_text(flags and f"The instruments report: {flags}")


def state_of(sighting: Sighting) -> str:
    """One word for the pill."""
    view = sighting.view
    if sighting.silent_s > STALE_AFTER_S:
        return "stale"
    if view["state"] in ("paused", "reconnecting", "waiting_to_start") or view["status"] != "running":
        return str(view["state"])
    outputs = {"supply": "charging", "load": "discharging", "charger": "running"}
    return outputs.get(view["output"], "asking" if view["question"] else "resting")


def step_words(view: Mapping[str, Any]) -> str:
    if not view["step"]:
        return "No step is running, and all outputs are off."
    name = f" “{view['step_name']}”" if view["step_name"] else ""
    state = parts.state_words(view["state"])
    return f"Step {view['step']}: {view['type']}{name} · {state} · {parts.clock(view['step_time_s'])}"


def _staleness(sighting: Sighting) -> str | None:
    if sighting.silent_s > STALE_AFTER_S:
        return (
            f"The control process has not answered for {parts.clock(sighting.silent_s)}. Its guardian switches "
            "the outputs off; to be sure, press Stop everything."
        )
    return f"These readings are {parts.clock(sighting.age_s)} old." if sighting.is_stale else None
