"""An emulated SDL1000X: ranges are kept per mode, and cannot be changed with the input on."""

from functools import partial

from devices.emulation.circuit import Circuit
from devices.roles import Options
from devices.scpi.codec import decode_number
from devices.scpi.emulator import Request
from devices.scpi.load_emulator import NOTATIONS, LoadEmulator, setpoint_header
from devices.siglent_sdl import codec


class SiglentSdlEmulator(LoadEmulator):
    MODE_NAMES = codec.MODE_NAMES

    def __init__(self, circuit: Circuit, options: Options) -> None:
        name = str(options.get("model") or "SDL1020X-E")
        super().__init__(circuit, options, f"Siglent Technologies,{name},EMULATED,1.1.1.22")
        self._max_power_w = codec.MAX_POWER_W[name]
        self._exceeded_since: dict[str, float] = {}
        max_a, max_v = codec.CURRENT_RANGES_A[1], codec.VOLTAGE_RANGES_V[1]
        for mode, notation in NOTATIONS.items():
            self._range(f"[:SOURce]:{notation}:IRANGe", f"{mode} current range", codec.CURRENT_RANGES_A)
            self._range(f"[:SOURce]:{notation}:VRANGe", f"{mode} voltage range", codec.VOLTAGE_RANGES_V)
        self.level(setpoint_header("cc"), "cc", 0.0, lambda: (0.0, self.levels["cc current range"]))
        self.level(setpoint_header("cv"), "cv", max_v, lambda: (0.0, self.levels["cv voltage range"]))
        self.level(setpoint_header("cp"), "cp", 0.0, (0.0, self._max_power_w))
        self.level(setpoint_header("cr"), "cr", codec.RESISTANCE_RANGE_OHM[1], codec.RESISTANCE_RANGE_OHM)
        self.level("[:SOURce]:VOLTage[:LEVel]:ON", "von", 0.0, (0.0, max_v))
        for notation, highest in (("CURRent", max_a), ("POWer", self._max_power_w)):
            root, key = f"[:SOURce]:{notation}:PROTection", notation.lower()
            self.flag(f"{root}:STATe", f"{key} protection")
            self.level(f"{root}:LEVel", f"{key} protection", highest, (0.0, highest))
            self.level(f"{root}:DELay", f"{key} delay", 0.0, (0.0, 60.0))
        self.flag("[:SOURce]:VOLTage:LATCh[:STATe]", "latch")
        self.flag("[:SOURce]:SHORt[:STATe]", "short")
        self.flag(":SYSTem:SENSe[:STATe]", "sense")

    def act(self) -> None:
        mode, terminals = self.mode, self.terminals
        if not self.output_on:
            self._exceeded_since.clear()
            return terminals.off()
        range_a = self.levels[f"{mode} current range"]
        # The worse of the two accounts of the latch: once it has started, it goes on below Von.
        least_v = 0.0 if self.flags["latch"] and terminals.current_a else self.levels["von"]
        if self.flags["short"]:
            terminals.sink("cc", range_a, 0.0)
        else:
            terminals.sink(mode, self.levels[mode], least_v, range_a)
        power_w = terminals.voltage_v * terminals.current_a
        trips = [self._trips("current", terminals.current_a), self._trips("power", power_w)]
        if any(trips) or power_w > self._max_power_w * 1.02:
            self.flags["input"] = False
            terminals.off()
        return None

    def _trips(self, key: str, value: float) -> bool:
        if not (self.flags[f"{key} protection"] and value > self.levels[f"{key} protection"]):
            self._exceeded_since.pop(key, None)
            return False
        now = self.circuit.now
        return now - self._exceeded_since.setdefault(key, now) >= self.levels[f"{key} delay"]

    def _range(self, notation: str, key: str, ranges: tuple[float, float]) -> None:
        self.default(lambda: self.levels.update({key: ranges[0]}))
        self.command(notation, partial(self._choose_range, key, ranges))
        self.query(notation, lambda _: f"{self.levels[key]:g}")

    def _choose_range(self, key: str, ranges: tuple[float, float], request: Request) -> None:
        if not self.output_on:
            self.levels[key] = ranges[decode_number(request.argument) > ranges[0]]
