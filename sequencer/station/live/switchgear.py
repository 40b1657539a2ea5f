"""Turns the output that the engine wants into wishes for each instrument, in a safe order."""

from collections.abc import Mapping
from typing import Any

from devices.roles import BypassSetting, ChargerSetting, LoadSetting, SupplySetting
from sequencer.engine.signals import OFF, Output
from sequencer.station.live.handle import Handle
from sequencer.station.senses import DRIVING_ROLES


class Switchgear:
    def __init__(self, handles: Mapping[str, Handle]) -> None:
        self._handles = handles
        self._switched = [handle for role, handle in handles.items() if role in (*DRIVING_ROLES, "relay")]
        self._output = OFF
        # Every instrument has its wish for `_output`, and has confirmed its epoch.
        self._is_served = False
        self._wanted_at = 0.0
        # By role: the first wish that served the present epoch.
        self._first_serial: dict[str, int] = {}
        # The newest output that the instruments have confirmed, and when.
        self.epoch = 0
        self.applied_at = 0.0
        # The role that drove last; its readings are the ones that must settle.
        self.role: str | None = None

    def apply(self, output: Output, now: float) -> None:
        if output is self._output and self._is_served:
            return
        if output.epoch != self._output.epoch:
            self._first_serial.clear()
            self._wanted_at = now
        self._output = output
        handles = self._handles
        # The supply goes on before the relay closes, so that the battery never feeds a dead supply.
        order = [
            role for role in (output.role, "relay" if output.role == "supply" else None) if role in handles
        ]
        others = [handle for handle in self._switched if handle.role not in order]
        for handle in others:
            self._want(handle, False)
        clear = all(handle.is_off for handle in others)
        for role in order:
            handle = handles[str(role)]
            if clear:
                self._want(handle, True, None if role == "relay" else _setting(output))
            clear = clear and handle.done is not None and handle.done.wish.on
        if monitor := handles.get("cell_monitor"):
            monitor.want(
                bool(output.bypass), BypassSetting(output.bypass, output.bypass_s) if output.bypass else None
            )
        if self.epoch != output.epoch:
            self._note_if_applied(output)
        self._is_served = clear and self.epoch == output.epoch

    def _want(self, handle: Handle, on: bool, setting: Any = None) -> None:
        handle.want(on, setting)
        self._first_serial.setdefault(handle.role, handle.wish.serial)

    def _note_if_applied(self, output: Output) -> None:
        applied_at = self._wanted_at
        for handle in self._switched:
            done, serial = handle.done, self._first_serial.get(handle.role)
            if done is None or serial is None or done.wish.serial < serial:
                return
            applied_at = max(applied_at, done.at)
        self.epoch, self.applied_at, self.role = output.epoch, applied_at, output.role or self.role


def _setting(output: Output) -> SupplySetting | LoadSetting | ChargerSetting:
    if output.role == "supply":
        assert output.guard_v is not None and output.guard_a is not None
        return SupplySetting(output.voltage_v, output.value, output.guard_v, output.guard_a)
    if output.role == "load":
        return LoadSetting(output.mode, output.value, output.guard_v, output.guard_a)
    return ChargerSetting(**output.program._asdict())
