"""Commands and queries over a link, and the memory of which settings have been confirmed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from devices.errors import MismatchError
from devices.link import Link, Timing
from devices.scpi.codec import decode_line
from devices.scpi.setting import Setting

T = TypeVar("T")

_WRITE_ATTEMPTS = 3
# For the output to follow a new setpoint, before a protection closes in after it.
_FOLLOW_S = 0.3
_FIRST, _FALLS, _RISES, _TIGHTENS = range(4)


class Client:
    def __init__(self, link: Link, timing: Timing, *, command_pause_s: float, ending: bytes = b"\n") -> None:
        self.link = link
        self.timing = timing
        self.command_pause_s = command_pause_s
        self.ending = ending
        self._confirmed: dict[str, Setting] = {}
        self._differences: dict[str, str] = {}
        self._turn = 0

    def tell(self, command: str) -> None:
        self.link.tell(
            command.encode("ascii") + self.ending, replace(self.timing, pause_s=self.command_pause_s)
        )

    def ask(self, query: str, decode: Callable[[str], T]) -> T:
        request = query.encode("ascii") + self.ending
        return self.link.ask(request, lambda data: decode(decode_line(data)), self.timing)

    def difference(self, setting: Setting) -> str | None:
        return setting.difference(self.ask(setting.query, setting.decode))

    def write(
        self, setting: Setting, advice: str = "Check its panel for a lock, a limit or an alarm."
    ) -> None:
        """Commands are not acknowledged and can get lost, so each is read back, and repeated if need be."""
        for _ in range(_WRITE_ATTEMPTS):
            self.tell(setting.command)
            if not (difference := self.difference(setting)):
                return
        raise MismatchError(
            f'{difference}, after "{setting.command}" was sent {_WRITE_ATTEMPTS} times. {advice}'
        )

    def correct(self, *settings: Setting) -> None:
        """Write those that differ: writing one that all outputs share could disturb another's run."""
        for setting in settings:
            if self.difference(setting):
                self.write(setting)

    def forget(self) -> None:
        self._confirmed.clear()
        self._differences.clear()

    def holds(self, setting: Setting) -> bool:
        return self._confirmed.get(setting.name) == setting and setting.name not in self._differences

    def apply(self, settings: Sequence[Setting]) -> None:
        """Write those not yet confirmed, and watch them from now on."""
        moved = False
        ranked = [(self._rank(setting), setting) for setting in settings if not self.holds(setting)]
        for rank, setting in sorted(ranked, key=lambda pair: pair[0]):
            if moved and rank == _TIGHTENS:
                self.link.wait(_FOLLOW_S)
            self._confirmed.pop(setting.name, None)
            self._differences.pop(setting.name, None)
            self.write(setting)
            self._confirmed[setting.name] = setting
            moved = setting.kind == "setpoint"

    def first_difference(self) -> str | None:
        """Read back every confirmed setting."""
        for setting in self._confirmed.values():
            if difference := self.difference(setting) and self.difference(setting):
                return difference
        return None

    def changed(self, count: int) -> str | None:
        """Read back the next few settings in turn. The setpoints come round between any two others."""
        setpoints = [setting for setting in self._confirmed.values() if setting.kind == "setpoint"]
        others = [setting for setting in self._confirmed.values() if setting.kind != "setpoint"]
        rota = [setting for other in others for setting in (*setpoints, other)] or setpoints
        for _ in range(min(count, len(rota))):
            setting = rota[self._turn % len(rota)]
            # Asked twice, since one garbled digit must not end a run.
            if difference := self.difference(setting) and self.difference(setting):
                self._differences[setting.name] = difference
            else:
                self._differences.pop(setting.name, None)
            self._turn += 1
        return "; ".join(self._differences.values()) or None

    def _rank(self, setting: Setting) -> int:
        """The order in which a live output passes no protection, and no mix of old and new above both."""
        old = self._confirmed.get(setting.name)
        if old is None or setting.kind == "choice":
            return _RISES if setting.kind == "setpoint" else _FIRST
        falls = float(setting.wanted) < float(old.wanted)
        if setting.kind == "setpoint":
            return _FALLS if falls else _RISES
        tightens = falls == (setting.kind == "ceiling")
        return _TIGHTENS if tightens else _FIRST
