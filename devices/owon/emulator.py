"""An emulated Owon SPE: slow to answer, ERR for what it does not take, and limits that outlast a power cut."""

from devices.emulation.circuit import Circuit
from devices.owon import codec
from devices.roles import Options
from devices.scpi.codec import on_off
from devices.scpi.emulator import CommandError, ScpiEmulator
from devices.scpi.terminals import Terminals


class OwonEmulator(ScpiEmulator):
    REPLY_DELAY_S = 0.24
    REPLY_END = "\r\n"
    FLAG_WORDS = ("OFF", "ON")

    def __init__(self, circuit: Circuit, options: Options) -> None:
        name = str(options.get("model") or "SPE6103")
        model = codec.MODELS[name]
        is_kiprim = model.maker == "KIPRIM"
        super().__init__(circuit, options, f"{model.maker},{name},EMULATED,FV:V5.{2 if is_kiprim else 5}.0")
        self.needs_carriage_return = is_kiprim
        self.terminals = terminals = Terminals(circuit, self, noise=0.0005)
        self._tripped = (False, False)
        self.flag(":OUTPut[:STATe]", "output")
        self.level(":VOLTage", "voltage", 5.0, (0.0, model.max_voltage_v))
        self.level(":CURRent", "current", 1.0, (0.0, model.max_current_a))
        self.level(":VOLTage:LIMit", "OVP", model.max_voltage_v, (0.0, model.max_voltage_v))
        self.level(":CURRent:LIMit", "OCP", model.max_current_a, (0.0, model.max_current_a))
        self.query(":MEASure:VOLTage", lambda _: f"{round(terminals.supplied_v(), 2):.3f}")
        self.query(":MEASure:CURRent", lambda _: f"{terminals.measured_a():.3f}")
        self.command(":SYSTem:(LOCal|REMote)")
        # No source shows it on a Kiprim.
        if not is_kiprim:
            self.query(":MEASure:ALL:INFO", lambda _: self._info())

    @property
    def output_on(self) -> bool:
        return self.flags["output"]

    def refuse(self, error: CommandError) -> str:
        return codec.REFUSAL

    def power_cycle(self) -> None:
        kept = dict(self.levels)
        super().power_cycle()
        self.levels.update(kept)
        self._tripped = (False, False)

    def act(self) -> None:
        terminals = self.terminals
        if self.output_on:
            terminals.supply(self.levels["voltage"], self.levels["current"])
            self._tripped = (
                terminals.voltage_v > self.levels["OVP"],
                terminals.current_a > self.levels["OCP"],
            )
            self.flags["output"] = not any(self._tripped)
        if not self.output_on:
            terminals.off()

    def _info(self) -> str:
        voltage_v, current_a = round(self.terminals.supplied_v(), 2), round(self.terminals.measured_a(), 3)
        if self.output_on:
            state = "cc" if self.terminals.limits_current else "cv"
        else:
            state = "fault" if any(self._tripped) else "standby"
        alarms = ",".join(map(on_off, (*self._tripped, False)))
        return f"{voltage_v:.3f},{current_a:.3f},{voltage_v * current_a:.3f},{alarms},{codec.STATES.index(state)}"
