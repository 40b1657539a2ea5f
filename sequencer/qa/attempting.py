"""Carries out one row, and whatever happens leaves the bench as it found it."""

import contextlib
import itertools
from dataclasses import replace
from pathlib import Path

from sequencer.qa.emulation import find_device
from sequencer.qa.floor import Floor
from sequencer.qa.folder import RUNS, now
from sequencer.qa.judging import judge_automatic, judge_comparisons, judge_manual
from sequencer.qa.procedure import (
    READING_FIELDS,
    Action,
    Automatic,
    Comparison,
    Criterion,
    End,
    Handiwork,
    Inject,
    Instruct,
    Judge,
    Launch,
    Manual,
    Row,
    RunSpec,
    Wait,
)
from sequencer.qa.record import Attempt, Judgement
from sequencer.qa.tester import LeftOutError, StoppedError
from sequencer.qa.trial import Trial
from sequencer.station.bench import ROLES, Device
from sequencer.workflow.problems import InputError

_INSTRUCTIONS = {
    "unplug": "Pull the USB or serial cable of {device} at the computer. Leave its other cables alone.",
    "plug": "Plug the USB or serial cable of {device} back in.",
    "power_cut": "Cut the mains power of {device} for five seconds, then restore it.",
    "leave_on": "Switch {device} on by hand, and leave it on.",
}
_ILL_ENDINGS = ("refused", "aborted", "failed", "stopped", "interrupted")


class Attempting:
    def __init__(self, row: Row, floor: Floor, blank: Attempt) -> None:
        self._row, self._floor, self._attempt = row, floor, blank
        self._judgements: list[Judgement] = []
        self._trials: list[Trial] = []
        # Those that we ended ourselves.
        self._ended: list[Trial] = []
        self._unplugged: dict[str, Device] = {}
        self._left_on: list[Device] = []
        # How many of the run's events came before this row.
        self._since = 0
        self.was_stopped = False

    def carry_out(self, keeps: RunSpec | None) -> Attempt:
        """The run stays live for the next row if it is `keeps`, and nothing is amiss."""
        floor, note, fault, rest = self._floor, "", "", Judgement()
        floor.row_id = self._row.id
        try:
            self._check_possible()
            self._begin()
            for action in self._row.actions:
                self._do(action)
            fault = self._ill_ending()
        except LeftOutError as left_out:
            if left_out.outcome == "not_run":
                note = f"Not run: {left_out}"
            else:
                rest = Judgement(left_out.outcome, comment=str(left_out), at=now())
        except InputError as error:
            fault = f"It could not go on: {error}"
        except StoppedError:
            self.was_stopped, note = True, "The tester stopped the sitting."
        except BaseException:
            floor.clear()
            raise
        missing = len(self._row.criteria) - len(self._judgements)
        attempt = replace(
            self._attempt, judgements=(*self._judgements, *[rest] * missing), note=note, fault=fault
        )
        trial = floor.trial
        is_clean = attempt.outcome == "passed" and not self._unplugged
        stays = trial and trial.is_live and trial.spec == keeps and not trial.view.get("overrides")
        self._put_back(end_run=not (is_clean and stays))
        if floor.may_be_on:
            floor.tester.tell(
                "An output is not confirmed off, so no further row is run. See to the bench now."
            )
            self.was_stopped = True
        return self._with_evidence(attempt)

    @property
    def _takes_instructions(self) -> bool:
        """Nobody can do anything to an emulator or a model by hand."""
        return self._floor.stand.is_real or not self._row.uses_bench

    def _check_possible(self) -> None:
        row, floor, stand = self._row, self._floor, self._floor.stand
        for name in (*row.needs, *(action.device for action in row.actions if isinstance(action, Handiwork))):
            if find_device(name, stand.channel) is None:
                why = f"this bench has no {name.replace('_', ' ')}."
                raise LeftOutError(why, "not_applicable" if name in ROLES else "not_run")
        if row.injects and not stand.takes_injection:
            raise LeftOutError("it injects readings, which on a real bench takes --allow-injection.")
        instructs = self._takes_instructions and any(isinstance(action, Instruct) for action in row.actions)
        if not floor.attended and (instructs or (row.needs_hands and stand.emulators is None)):
            raise LeftOutError("it needs a tester.")

    def _begin(self) -> None:
        floor, during = self._floor, self._row.during
        floor.catch_up()
        if during and floor.trial and floor.trial.is_live and floor.trial.spec == during:
            self._trials.append(floor.trial)
            self._since = len(floor.trial.events)
            return
        floor.clear()
        if floor.may_be_on:
            raise LeftOutError("an output is not confirmed off.")
        if during:
            self._launch(Launch("start", during))
            if floor.trial and not floor.trial.is_live:
                raise InputError(f"its run is not live: it is {floor.trial.status}. {floor.trial.reason}")

    def _do(self, action: Action) -> None:
        floor = self._floor
        match action:
            case Launch():
                self._launch(action)
            case End(how):
                assert floor.trial is not None
                floor.catch_up()
                if floor.trial.is_live:
                    self._ended.append(floor.trial)
                if how == "stop":
                    floor.end_run("the operator stopped it.")
                else:
                    floor.trial.kill_control()
            case Wait(time_s):
                floor.wait_for(lambda: False, time_s)
            case Inject():
                self._inject(action)
            case Handiwork():
                self._handle(action)
            case Instruct(words) if self._takes_instructions:
                floor.have_done(words)
            case Judge(criteria):
                self._judge(criteria)

    def _launch(self, launch: Launch) -> None:
        floor, before = self._floor, self._floor.trial
        if before and before.is_live:
            self._ended.append(before)
        try:
            trial = floor.launch(launch.how, launch.spec, simulated=floor.stand.simulates(self._row))
        finally:
            if floor.trial and floor.trial not in self._trials:
                self._trials.append(floor.trial)
        self._since = 0
        if launch.how == "run":
            floor.await_end(trial)
        elif launch.how == "start":
            floor.await_settling()

    def _inject(self, inject: Inject) -> None:
        trial, value = self._floor.trial, inject.value
        assert trial is not None
        self._floor.catch_up()
        if inject.quantity == "temperature" and trial.view and trial.view["temperature_c"] is None:
            raise LeftOutError("this bench senses no temperature.", "not_applicable")
        if inject.above_lowest is not None and trial.is_live:
            cells = enumerate(trial.view.get("cells", []), 1)
            others = [cell[READING_FIELDS[inject.quantity]] for n, cell in cells if n != inject.cell]
            if not others or None in others:
                raise InputError(f"there is no other cell's {inject.quantity} to go by.")
            value = round(min(others) + inject.above_lowest, 6)
        text = None if value is None else f"{value:f}"
        trial.steer("inject", quantity=inject.quantity, value=text, cell=inject.cell)

    def _handle(self, work: Handiwork) -> None:
        floor, stand = self._floor, self._floor.stand
        device = find_device(work.device, stand.channel)
        assert device is not None
        if stand.emulators:
            stand.bench()
            stand.emulators.do(work, device)
        else:
            what = f"the bypass of cell {work.cell}" if work.cell else device
            floor.have_done(work.words or _INSTRUCTIONS[work.how].format(device=what))
        if work.how == "unplug":
            self._unplugged[device.name] = device
        elif work.how == "plug":
            self._unplugged.pop(device.name, None)
        elif work.how == "leave_on":
            self._left_on.append(device)

    def _judge(self, criteria: tuple[Criterion, ...]) -> None:
        floor = self._floor
        for are_comparisons, group in itertools.groupby(criteria, lambda one: isinstance(one, Comparison)):
            members = list(group)
            if are_comparisons:
                for judgement in judge_comparisons([c for c in members if isinstance(c, Comparison)], floor):
                    self._keep(judgement)
            for one in members:
                if isinstance(one, Automatic):
                    self._keep(judge_automatic(one, floor, self._since))
                elif isinstance(one, Manual):
                    self._keep(judge_manual(one, floor))

    def _keep(self, judgement: Judgement) -> None:
        trial = self._floor.trial
        run = _inside(trial.folder) if trial and trial.folder else ""
        self._judgements.append(replace(judgement, at=now(), run=run))

    def _ill_ending(self) -> str:
        self._floor.catch_up()
        for trial in () if self._row.judges_status else self._trials:
            if trial.status in _ILL_ENDINGS and trial not in self._ended:
                return f"The run {'failed' if trial.status == 'failed' else f'was {trial.status}'}: {trial.reason}"
        return ""

    def _put_back(self, *, end_run: bool) -> None:
        floor = self._floor
        # Cables first, since an instrument that cannot be reached cannot be switched off.
        for device in list(self._unplugged.values()):
            try:
                self._handle(Handiwork("plug", device.name))
            except (LeftOutError, StoppedError) as error:
                self.was_stopped |= isinstance(error, StoppedError)
                floor.tester.tell(f"{device} is still unplugged. Plug it back in, and check that it is off.")
        if end_run:
            floor.clear()
        if floor.stand.emulators:
            floor.stand.emulators.put_back()
        elif self._left_on and not any(trial.folder for trial in self._trials):
            floor.tester.tell(f"{self._left_on[0]} may still be on. Switch it off by hand.")

    def _with_evidence(self, attempt: Attempt) -> Attempt:
        stand, trials = self._floor.stand, self._trials
        with contextlib.suppress(StoppedError, LeftOutError):
            self._floor.catch_up()
        used_bench = (
            self._row.needs_eyes or self._row.needs_hands or any(trial.reached_bench for trial in trials)
        )
        marks = {
            "simulated": any(trial.is_simulated for trial in trials),
            "emulated": used_bench and not stand.is_real,
            "injected": any(event.kind == "injected" for trial in trials for event in trial.events),
        }
        instruments = [one for trial in trials for one in trial.instruments]
        if stand.meter_record and any(one.reference_from.startswith("meter") for one in attempt.judgements):
            instruments.append(stand.meter_record)
        return replace(
            attempt,
            marks=tuple(mark for mark, is_so in marks.items() if is_so),
            runs=tuple(_inside(trial.folder) for trial in trials if trial.folder),
            instruments=tuple(dict.fromkeys(instruments)),
        )


def _inside(run: Path) -> str:
    return f"{RUNS}/{run.name}"
