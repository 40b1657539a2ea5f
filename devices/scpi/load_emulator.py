"""What the emulated SCPI loads share: an input, four modes with a setpoint each, and the meters."""

from collections.abc import Mapping

from devices.emulation.circuit import Circuit
from devices.roles import Options
from devices.scpi.emulator import ScpiEmulator
from devices.scpi.terminals import Terminals
from devices.spec import LoadMode

NOTATIONS: Mapping[LoadMode, str] = {"cc": "CURRent", "cv": "VOLTage", "cp": "POWer", "cr": "RESistance"}


class LoadEmulator(ScpiEmulator):
    MEASUREMENT_FORMAT = ".6f"
    MODE_HEADER = "[:SOURce]:FUNCtion"
    # What the mode's query answers.
    MODE_NAMES: Mapping[LoadMode, str]

    def __init__(self, circuit: Circuit, options: Options, nameplate: str) -> None:
        super().__init__(circuit, options, nameplate)
        self.terminals = terminals = Terminals(circuit, self, noise=0.0002)
        self.flag("[:SOURce]:INPut[:STATe]", "input")
        self.choice(
            self.MODE_HEADER, "mode", {NOTATIONS[mode]: name for mode, name in self.MODE_NAMES.items()}
        )
        form = self.MEASUREMENT_FORMAT
        self.query(":MEASure:VOLTage[:DC]", lambda _: format(terminals.measured_v(), form))
        self.query(":MEASure:CURRent[:DC]", lambda _: format(terminals.measured_a(), form))
        self.query(
            ":MEASure:POWer[:DC]", lambda _: format(terminals.measured_v() * terminals.measured_a(), form)
        )
        self.query(":MEASure:RESistance[:DC]", lambda _: format(self._resistance_ohm(), form))

    @property
    def output_on(self) -> bool:
        return self.flags["input"]

    @property
    def mode(self) -> LoadMode:
        return next(mode for mode, name in self.MODE_NAMES.items() if name == self.words["mode"])

    def _resistance_ohm(self) -> float:
        current_a = self.terminals.current_a
        return self.terminals.voltage_v / current_a if current_a else 9.9e37


def setpoint_header(mode: LoadMode) -> str:
    return f"[:SOURce]:{NOTATIONS[mode]}[:LEVel][:IMMediate]"
