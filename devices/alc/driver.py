"""One channel of an ALC as a charger: on starts its job, off stops it."""

from contextlib import suppress

from devices.alc.codec import Job, Stage, stage_of
from devices.alc.connection import Connection, RejectedError
from devices.alc.database import read_slot
from devices.alc.jobs import corrections, differences, plan_job, with_entry
from devices.alc.ratings import NICKEL_CELL_V, REFRESH_PERIOD_S, USUAL_CELL_V, channel_of, rating_of
from devices.errors import LinkError, MismatchError, RefusedError
from devices.link import Link
from devices.roles import Charger, ChargerSetting, Identity, Options, Reading

_SWITCHING_S = 6.0
# Of its state, within one reading.
_MOST_CHANGES = 3
_SIGNS: dict[Stage, int] = {"charging": 1, "trickle": 1, "discharging": -1}
_RUNNING = ("pause", *_SIGNS)


class AlcChannel(Charger):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        # For the temperatures, the database, the settings and the logger, once identified.
        self.connection = Connection(link, options)
        self._setting: ChargerSetting | None = None
        self._job: Job | None = None
        self._corrections: tuple[str, ...] = ()
        # The job that this driver started and has not stopped.
        self._started: Job | None = None
        self._has_driven = False
        self._stage: Stage | None = None
        self._sign = 1
        self._trickle_since_s: float | None = None
        self._finished = False

    @classmethod
    def preview(cls, options: Options, setting: ChargerSetting) -> tuple[float, float | None]:
        plan_job(setting, channel_of(options), 1 if options.get("firmware") == "1.x" else 2)
        empty_v, full_v = USUAL_CELL_V[setting.chemistry]
        most_v = rating_of(channel_of(options)).max_voltage_v
        if setting.cells > (most := int(most_v / (full_v or NICKEL_CELL_V))):
            raise RefusedError(
                f"it reaches {most_v:g} V, which is {most} {setting.chemistry} cells at most. Use fewer cells."
            )
        return empty_v, full_v

    def identify(self) -> Identity:
        return self.connection.identify()

    def prepare(self) -> None:
        self._setting = self._job = None
        # A job that has ended holds the channel, and it takes no new one until that is stopped.
        if self.connection.state():
            self.switch_off()

    def configure(self, setting: ChargerSetting) -> tuple[str, ...]:
        connection = self.connection
        job = plan_job(setting, connection.channel, connection.generation)
        if state := connection.state():
            if stage_of(state) not in _RUNNING:
                self.switch_off()
            elif setting == self._setting:
                return self._corrections
            else:
                raise RefusedError(
                    f"channel {connection.channel} is running a job, which an ALC cannot change. Stop it first."
                )
        if job.slot is not None:
            job = with_entry(job, read_slot(connection, job.slot), setting)
        self._setting = self._job = None
        try:
            taken = connection.set_job(job)
        except RejectedError:
            raise RefusedError(
                f'the charger rejected "{job.program}" for {job.cells} {job.chemistry} cells. '
                "Check on its front panel that it offers this program and chemistry."
            ) from None
        self._corrections = corrections(setting, job, taken)
        self._setting, self._job = setting, taken
        return self._corrections

    def switch_on(self) -> None:
        connection, job = self.connection, self._job
        if job is None:
            raise RefusedError("the channel has no job of ours to start. Configure it first.")
        if changes := differences(job, connection.job()):
            raise MismatchError(f"the job was changed at the charger: {'; '.join(changes)}. Start again.")
        if state := connection.state():
            if stage_of(state) in _RUNNING:
                return
            self.switch_off()
        self._started, self._has_driven, self._trickle_since_s = job, False, None
        self._finished = False
        # Its reply may take seconds; the state tells all the same.
        with suppress(LinkError):
            connection.start()
        deadline = self.link.clock.now() + _SWITCHING_S
        while (stage := stage_of(connection.state(after_switching=True))) not in _RUNNING:
            if stage == "discharged":
                return
            if stage == "emergency" or self.link.clock.now() > deadline:
                raise MismatchError(
                    f"channel {connection.channel} did not start. Check the battery's cables and the display."
                )
            self.link.wait(0.25)

    def switch_off(self) -> None:
        connection = self.connection
        deadline = self.link.clock.now() + _SWITCHING_S
        self.link.hurry()
        while True:
            with suppress(RejectedError):
                connection.stop()
            if stage_of(connection.state(after_switching=True)) == "idle":
                self._started = None
                return
            if self.link.clock.now() > deadline:
                raise MismatchError(
                    f"channel {connection.channel} is still running after being told to stop. "
                    "Stop it at the front panel, or disconnect the battery."
                )
            self.link.wait(0.25)

    def read(self) -> Reading:
        connection = self.connection
        measured = connection.measure()
        stage = self._next_stage()
        for _ in range(_MOST_CHANGES):
            if self._stage in (None, stage):
                break
            # The current has no sign, so the state must be the same before it is measured and after.
            self._stage, measured = stage, connection.measure()
            stage = self._next_stage()
        self._stage = stage
        self._sign = _SIGNS.get(stage, self._sign)
        self._has_driven |= stage in _SIGNS
        current_a = measured.current_a
        if current_a is None and stage not in _SIGNS:
            # It measures no current while its state says that it drives none.
            current_a = 0.0
        running = stage in _RUNNING
        changes = differences(self._started, connection.job()) if self._started and running else []
        waiting = stage == "pause" and self._started is not None and not self._has_driven
        return Reading(
            voltage_v=measured.voltage_v,
            current_a=current_a * self._sign if current_a else current_a,
            temperature_c=connection.temperatures().battery_c if connection.channel == 1 else None,
            output_on=running,
            tripped="emergency shutdown" if stage == "emergency" else None,
            changed="; ".join(changes) or None,
            flags=frozenset({"finished"} if self._finished else ()),
            phase="waiting" if waiting else stage if running else "idle",
        )

    def _next_stage(self) -> Stage:
        """Left alone it trickles for ever after its last charge, so a job of ours is stopped there."""
        stage, job, now = stage_of(self.connection.state()), self._started, self.link.clock.now()
        if stage != "trickle" or job is None or job.program == "maintain":
            self._trickle_since_s = None
        elif self._trickle_since_s is None:
            # Not at first sight: the state may be one that it passes through between cycles.
            self._trickle_since_s = now
        elif now - self._trickle_since_s > REFRESH_PERIOD_S:
            # Before the stop, which may be interrupted after the charger has taken it.
            self._finished = True
            self.switch_off()
            return "idle"
        if stage == "discharged" and job and job.program != "discharge":
            # Every other program goes on to a charge.
            return "pause"
        self._finished |= stage == "discharged" and job is not None
        return stage
