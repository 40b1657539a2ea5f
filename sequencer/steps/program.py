"""`program`: one of a charger's own programs, with a result for each of its charges and discharges."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sequencer.engine.signals import Sample
from sequencer.engine.step import Host, Step
from sequencer.steps.charger_job import ChargerStep, Job
from sequencer.steps.program_settings import ProgramSettings, check_program
from sequencer.workflow.battery import Battery
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.rig import Rig
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import show_duration

# Interrupted, these go on where they were, by way of a shorter program. The others begin again.
_CAN_GO_ON = ("charge", "discharge", "discharge-charge", "test")
# How many charges and discharges each has at most, where that is fixed.
_LEGS = {"charge": (1, 0), "discharge": (0, 1), "discharge-charge": (1, 1), "test": (2, 1), "refresh": (2, 3)}
_REFRESH_FORMING_S = 14 * 3600.0
_REPORT_EVERY_S = 60.0


@dataclass
class Phase:
    """One charge or discharge. Its times are the run's."""

    phase: str
    start_s: float
    end_s: float
    start_v: float
    end_v: float
    # The step's charge_ah when it began.
    before_ah: float
    duration_s: float = 0.0
    charge_ah: float = 0.0
    energy_wh: float = 0.0
    # The charger ended it; nothing cut it short.
    whole: bool = False


class Program(ChargerStep[ProgramSettings]):
    TYPE = "program"
    SETTINGS = ProgramSettings
    BOTH_WAYS = True
    RESULTS = ("capacity_ah", "capacity_wh", "charged_ah", "discharged_ah", "restarts")

    def __init__(self, plan: StepPlan[ProgramSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        self._phases: list[Phase] = []
        # The newest of them has been neither finished nor given up.
        self._open: Phase | None = None
        self._started = False
        # What the charger is told: the program, or the rest of it.
        self._program = self.settings.program
        self._in_ah = self._out_ah = 0.0
        # What has moved since the last reading and belongs to a phase that is yet to be seen.
        self._early = (0.0, 0.0)
        self._seen_s = self._report_at_s = 0.0

    @classmethod
    def runner(cls, settings: ProgramSettings, rig: Rig) -> type[Step[Any]]:
        return {"charge": _Charging, "discharge": _Discharging}.get(settings.program, Program)

    @classmethod
    def check(cls, check: StepCheck[ProgramSettings]) -> None:
        check_program(check)

    @classmethod
    def estimate_s(cls, plan: StepPlan[ProgramSettings], setup: Setup) -> float | None:
        if setup.battery is None or plan.settings.program not in _LEGS:
            return None
        job = plan.settings.job(setup.battery, setup.rig)
        charges, discharges = _LEGS[job.program]
        total_s = _REFRESH_FORMING_S * (job.program == "refresh") + 2 * discharges * (job.pause_s or 0.0)
        for share, current_a in ((1.2 * charges, job.charge_a), (discharges, job.discharge_a)):
            total_s += share * job.capacity_ah / current_a * 3600 if current_a else 0.0
        return total_s

    def job(self, battery: Battery) -> Job:
        return self.settings.job(battery, self.rig)._replace(program=self._program)

    def on_enter_ready(self) -> None:
        if self.settings.program not in _CAN_GO_ON:
            self.host.tell(
                "program_interrupted",
                f"The charger cannot hold {self.settings.program} midway. If the run goes on, it begins again.",
                "warning",
            )

    def on_enter_starting(self) -> None:
        if self._started:
            self._go_on()
        self._started, self._seen_s = True, self.elapsed_s
        self._report()
        super().on_enter_starting()

    def on_enter_charging(self) -> None:
        self._enter_phase()

    def on_enter_discharging(self) -> None:
        self._enter_phase()

    def leave_phase(self, phase: str, sample: Sample) -> None:
        if not (self._open and self._open.phase == phase):
            return
        ended, self._open = self._open, None
        ended.whole = True
        if phase == "discharging":
            self.host.emptied()
        what = "discharge gave" if phase == "discharging" else "charge put in"
        self.host.tell(
            "phase_ended",
            f"The charger's {what} {ended.charge_ah:.4g} Ah in {show_duration(round(ended.duration_s))}.",
        )
        self._report()

    def moved(self, charge_ah: float, energy_wh: float) -> None:
        if charge_ah > 0:
            self._in_ah += charge_ah
        else:
            self._out_ah -= charge_ah
        if self._open and (charge_ah > 0) == (self._open.phase == "charging"):
            self._open.charge_ah += abs(charge_ah)
            self._open.energy_wh += abs(energy_wh)
        else:
            self._early = charge_ah, energy_wh
        if self.end:
            self._report()

    def observe(self, sample: Sample) -> None:
        super().observe(sample)
        if (phase := self._open) and phase.phase == self.state:
            phase.duration_s += self.elapsed_s - self._seen_s
            phase.end_s, phase.end_v = sample.time_s, sample.voltage_v
        self._seen_s, self._early = self.elapsed_s, (0.0, 0.0)
        if self.elapsed_s >= self._report_at_s:
            self._report()

    def conclude(self) -> None:
        if (
            self._open
            and self._open.phase == "discharging"
            and self.end in ("min_voltage", "min_cell_voltage")
        ):
            self._open.whole = True
            self.host.emptied()
        self._report()

    def save(self) -> dict[str, Any]:
        return {
            "phases": [asdict(phase) for phase in self._phases],
            "is_open": self._open is not None,
            "totals_ah": [self._in_ah, self._out_ah],
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._phases = [Phase(**phase) for phase in saved["phases"]]
        self._open = self._phases[-1] if saved["is_open"] else None
        self._in_ah, self._out_ah = saved["totals_ah"]
        self._started = True

    def _go_on(self) -> None:
        program = self.settings.program
        if program not in _CAN_GO_ON:
            self._open = None
            self.details["restarts"] += 1
            self.host.tell(
                "program_restarted",
                f"The charger begins {program} again from its start, after {show_duration(round(self.elapsed_s))}. "
                "The results so far are kept. `sequencer skip` leaves it out.",
                "warning",
            )
            return
        discharges = [phase for phase in self._phases if phase.phase == "discharging"]
        if discharges and program != "discharge":
            self._program = "charge" if discharges[-1].whole else "discharge-charge"
        rest = f', as its program "{self._program}"' * (self._program != program)
        self.host.tell("program_continued", f"The charger goes on with {program} where it was{rest}.")

    def _enter_phase(self) -> None:
        if self._open and self._open.phase == self.state:
            return
        sample, (early_ah, early_wh) = self.sample, self._early
        if (early_ah > 0) != (self.state == "charging"):
            early_ah = early_wh = 0.0
        times, voltages = (sample.time_s,) * 2, (sample.voltage_v,) * 2
        before_ah = self.charge_ah - abs(early_ah)
        self._open = Phase(self.state, *times, *voltages, before_ah, 0.0, abs(early_ah), abs(early_wh))
        self._phases.append(self._open)
        self._seen_s = self._report_at_s = self.elapsed_s

    def _report(self) -> None:
        self._report_at_s = self.elapsed_s + _REPORT_EVERY_S
        details, words = self.details, [self.settings.program]
        details |= {
            "program": self.settings.program,
            "charged_ah": round(self._in_ah, 6),
            "discharged_ah": round(self._out_ah, 6),
            "phases": [
                {name: round(x, 6) if isinstance(x, float) else x for name, x in vars(phase).items()}
                for phase in self._phases
            ],
        }
        if whole := [phase for phase in self._phases if phase.phase == "discharging" and phase.whole]:
            details |= {
                "capacity_ah": round(whole[-1].charge_ah, 6),
                "capacity_wh": round(whole[-1].energy_wh, 6),
            }
            words.append(f"capacity {whole[-1].charge_ah:.4g} Ah")
        if self._in_ah and self._out_ah:
            words.append(f"{self._in_ah:.4g} Ah in and {self._out_ah:.4g} Ah out in all")
        if details.setdefault("restarts", 0):
            words.append("restarted")
        details["remark"] = ", ".join(words)


class _Charging(Program):
    DIRECTION = 1


class _Discharging(Program):
    DIRECTION = -1
