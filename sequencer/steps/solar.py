"""`solar`: the I-V curve of a panel."""

import math
from dataclasses import dataclass

from sequencer.engine.backstops import load_output
from sequencer.engine.iv_curve import Point, analyse
from sequencer.engine.signals import EPSILON_S, Sample
from sequencer.engine.step import Step
from sequencer.engine.sweeps import Sweep, by_current, by_voltage, light_changed
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.rig import Unit
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show_duration, volts

_USUAL_START_V = 1.1
_USUAL_STEPS = 80
_LEAST_STEP_V = 0.01
_ABOVE_VOC = 1.005
_POWER_FIGURES = ("isc_a", "pmp_w", "vmp_v", "imp_a", "fill_factor")


@dataclass(frozen=True)
class SolarSettings:
    start_v: float | None = key(
        "start", Dimension.VOLTAGE, "The lowest voltage of the sweep. Left out: 1.1 V.", setpoint=True
    )
    stop_v: float | None = key(
        "stop", Dimension.VOLTAGE, "The highest voltage. Left out: just above Voc.", setpoint=True
    )
    step_v: float | None = key(
        "step", Dimension.VOLTAGE, "From one point to the next. Left out: 80 steps in all.", low=_LEAST_STEP_V
    )
    step_time_s: float = key(
        "step_time",
        Dimension.TIME,
        "How long each point is held; longer if the load needs it to settle.",
        default=1.0,
        low=0.01,
        high=600,
    )

    def lowest_v(self, load: Unit) -> float:
        return self.start_v or max(_USUAL_START_V, load.min_voltage_v + 0.1)


class Solar(Step[SolarSettings]):
    TYPE = "solar"
    SETTINGS = SolarSettings
    ROLE = "load"
    DIRECTION = -1
    RESULTS = ("voc_v", *_POWER_FIGURES, "light_changed", "dark")
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "open_circuit"),
        ("lit", "open_circuit", "sweeping"),
        ("swept", "sweeping", "checking_light"),
        ("checked", "checking_light", "done"),
        ("no_light", ("open_circuit", "sweeping"), "done"),
    )

    _voc_v: float | None = None
    # Each setpoint, and the point found there.
    _found: tuple[tuple[float, Point], ...] = ()
    _sweep: Sweep
    _due_s = 0.0

    @classmethod
    def cut_off_holds(cls, settings: SolarSettings) -> bool:
        return False

    @classmethod
    def check(cls, check: StepCheck[SolarSettings]) -> None:
        settings, load = check.settings, check.unit
        if check.rig.open_loop:
            check.error(
                "type",
                "a solar step cannot be replayed, since it must choose its own points. To sweep a measured curve, "
                "use `sequencer simulate WORKFLOW --source CURVE.csv`.",
            )
            return
        if check.battery:
            check.error(
                "type",
                "a solar sweep all but shorts its source, which would ruin a battery. "
                'Remove "battery:" and --battery, and connect the panel alone.',
            )
            return
        if load is None:
            return
        start_v = settings.lowest_v(load)
        check.voltage("start", start_v)
        if start_v < load.min_voltage_v:
            check.error(
                "start",
                f"{load} cannot pull a panel below {volts(load.min_voltage_v)}. Raise start, or leave it out: "
                "Isc is extrapolated to 0 V.",
            )
        if settings.stop_v:
            check.voltage("stop", settings.stop_v)
            if settings.stop_v <= start_v:
                check.error("stop", f"stop is not above start ({volts(start_v)}). Raise it, or leave it out.")
        if "cv" not in load.modes and (settings.start_v or settings.stop_v):
            check.warn(None, f"{load} has no CV, so it sweeps the whole curve, whatever start and stop say.")
        if "step_time" in check.plan.places and settings.step_time_s < load.settle_s:
            check.warn(
                "step_time",
                f"{load} needs {show_duration(load.settle_s)} to settle, so each point takes that long.",
            )

    @classmethod
    def estimate_s(cls, plan: StepPlan[SolarSettings], setup: Setup) -> float | None:
        settings, load = plan.settings, setup.rig.load
        if load is None or (settings.step_v and not settings.stop_v):
            return None
        span_v = (settings.stop_v or 0.0) - settings.lowest_v(load)
        steps = math.ceil(span_v / settings.step_v) if settings.step_v else _USUAL_STEPS
        return (steps + 3) * (max(settings.step_time_s, load.settle_s) + setup.rig.reading_period_s)

    def on_enter_open_circuit(self) -> None:
        # Half a curve from before a pause was taken in other light.
        self._voc_v, self._found = None, ()
        self._dwell()

    def on_enter_sweeping(self) -> None:
        settings, rig, voc_v = self.settings, self.rig, self.sample.voltage_v
        start_v = settings.lowest_v(self._load)
        stop_v = min(settings.stop_v or math.inf, round(voc_v * _ABOVE_VOC, 3), self._load.max_voltage_v)
        step_v = settings.step_v or max(
            math.ceil((stop_v - start_v) / _USUAL_STEPS * 1000) / 1000, _LEAST_STEP_V
        )
        if self._has_cv:
            self._sweep = by_voltage(start_v, stop_v, step_v)
        else:
            self._sweep = by_current(voc_v, step_v, self._most_a, rig.current_step_a, rig.current_floor_a)
        self._ask(next(self._sweep))

    def on_enter_checking_light(self) -> None:
        self._ask(self._nearest_short_circuit[0])

    def observe(self, sample: Sample) -> None:
        if not self.settled or self.elapsed_s + EPSILON_S < self._due_s:
            return
        point = (round(sample.voltage_v, 6), round(max(0.0, -sample.current_a), 6))
        if self.state == "open_circuit":
            self._take_voc(max(0.0, point[0]))
        elif self.state == "sweeping":
            self._take_point(point)
        else:
            self._report(again_a=point[1])
            self.trigger("checked")
            self.finish("done")

    def conclude(self) -> None:
        if "dark" not in self.details:
            # Part of a curve has a maximum too, but it is not the panel's.
            self.details |= {
                "dark": False,
                "curve": self._curve(),
                "remark": "cut short, so there are no figures",
            }
            if self._voc_v is not None:
                self.details["voc_v"] = self._voc_v

    @property
    def _load(self) -> Unit:
        assert self.rig.load is not None
        return self.rig.load

    @property
    def _has_cv(self) -> bool:
        return "cv" in self._load.modes

    @property
    def _most_a(self) -> float:
        return min(self._load.max_current_a, self.setup.limit("max_current") or math.inf)

    @property
    def _nearest_short_circuit(self) -> tuple[float, Point]:
        return self._found[0] if self._has_cv else max(self._found)

    def _dwell(self) -> None:
        self._due_s = self.wake_at_s = self.elapsed_s + self.settings.step_time_s

    def _ask(self, setpoint: float) -> None:
        self.drive(load_output(self.setup, self.ends, "cv" if self._has_cv else "cc", setpoint))
        self._dwell()

    def _take_voc(self, voc_v: float) -> None:
        self._voc_v, start_v = voc_v, self.settings.lowest_v(self._load)
        if voc_v > start_v:
            self.trigger("lit")
        else:
            self._end_dark(f"Voc {volts(voc_v)} is below start {volts(start_v)}")

    def _take_point(self, point: Point) -> None:
        if not self._found and point[1] <= self.rig.current_floor_a:
            self._end_dark(f"Voc {volts(self._voc_v or 0.0)}, but no current")
            return
        self._found += ((self.output.value, point),)
        try:
            self._ask(self._sweep.send(point))
        except StopIteration:
            self.trigger("swept")

    def _end_dark(self, why: str) -> None:
        self.details |= {"voc_v": self._voc_v} | dict.fromkeys(_POWER_FIGURES, 0.0)
        self.details |= {"light_changed": False, "dark": True, "curve": [], "remark": f"dark: {why}"}
        self.trigger("no_light")
        self.finish("done")

    def _curve(self) -> list[list[float]]:
        return sorted([*point] for _, point in self._found)

    def _report(self, again_a: float) -> None:
        assert self._voc_v is not None
        points, floor_a = [point for _, point in self._found], self.rig.current_floor_a
        # If night fell during the sweep, its last readings are at 0 V and would pass for Isc.
        figures = analyse([*(point for point in points if point[1] > floor_a), (self._voc_v, 0.0)])
        asked, (_, first_a) = self._nearest_short_circuit
        changed = light_changed(points, first_a, again_a, floor_a)
        remarks = [
            f"Pmp {figures.pmp_w:.4g} W at {volts(figures.vmp_v)}, Voc {volts(self._voc_v)}, Isc {amps(figures.isc_a)}"
        ]
        if changed:
            remarks.append("the light changed")
            self.host.tell(
                "light_changed", "The light changed during the sweep. Repeat it in steady light.", "warning"
            )
        ends_v = (min(points)[0], max(points)[0])
        if figures.vmp_v in ends_v or (not self._has_cv and first_a >= 0.98 * asked):
            remarks.append("the sweep did not cover the whole curve")
        self.details |= {
            "voc_v": self._voc_v,
            "isc_a": round(figures.isc_a, 6),
            "pmp_w": round(figures.pmp_w, 6),
            "vmp_v": figures.vmp_v,
            "imp_a": figures.imp_a,
            "fill_factor": round(figures.pmp_w / (self._voc_v * figures.isc_a), 6),
            "light_changed": changed,
            "dark": False,
            "curve": self._curve(),
            "remark": "; ".join(remarks),
        }
