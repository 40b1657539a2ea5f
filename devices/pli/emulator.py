"""An emulated PLI. Its name and ratings are made up, as no reply of a real one was at hand."""

from devices.emulation.circuit import Circuit
from devices.roles import Options
from devices.scpi.codec import decode_number
from devices.scpi.driver import KEYWORDS
from devices.scpi.emulator import Request
from devices.scpi.load_emulator import LoadEmulator, setpoint_header

_MAX_V, _MAX_A, _MAX_W = 60.0, 60.0, 600.0


class PliEmulator(LoadEmulator):
    NUMBER_FORMAT = MEASUREMENT_FORMAT = "+.6E"
    MODE_HEADER = ":FUNCtion:MODE"
    MODE_NAMES = KEYWORDS

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options, "HOECHERL&HACKL,PLI606,EMULATED,1.0")
        self.level(setpoint_header("cc"), "cc", 0.0, (0.0, _MAX_A))
        self.level(setpoint_header("cv"), "cv", _MAX_V, (0.0, _MAX_V))
        self.level(setpoint_header("cp"), "cp", 0.0, (0.0, _MAX_W))
        self.level(setpoint_header("cr"), "cr", 1000.0, (0.033, 1000.0))
        self.level(":CURRent:PROTection[:LEVel]", "current limit", _MAX_A, (0.0, _MAX_A))
        self.level(":VOLTage:PROTection[:LEVel]", "voltage limit", 0.5, (0.0, _MAX_V))
        self.flag(":FUNCtion:DISCharge[:STATe]", "discharge function")
        self.choice(":FUNCtion:SPEed", "speed", {"MEDium": "MED", "SLOW": "SLOW", "FAST": "FAST"})
        self.choice(":FORMat:SREGister", "registers", {"ASCii": "ASC", "HEXadecimal": "HEX", "OCTal": "OCT"})
        self.default(lambda: self.levels.update(first_pulse=0.0, second_pulse=0.0))
        pulses = ":FUNCtion:MEASure:IRESistance:CURRent[:LEVel]"
        self.command(pulses, self._set_pulses)
        self.query(pulses, lambda _: "{first_pulse:+.6E},{second_pulse:+.6E}".format_map(self.levels))
        self.command(":SYSTem:LOCal")
        self.query(":SYSTem:VERSion", lambda _: "1999.0")
        self.query(":SYSTem:ERRor", self.next_error)

    def act(self) -> None:
        if not self.output_on:
            return self.terminals.off()
        # Both protections regulate, and neither switches off. The voltage limit does not act in CV.
        least_v = 0.0 if self.mode == "cv" else self.levels["voltage limit"]
        return self.terminals.sink(self.mode, self.levels[self.mode], least_v, self.levels["current limit"])

    def _set_pulses(self, request: Request) -> None:
        self.levels.update(
            zip(("first_pulse", "second_pulse"), map(decode_number, request.arguments), strict=False)
        )
