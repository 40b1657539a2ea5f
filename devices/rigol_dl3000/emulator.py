"""An emulated DL3000: it starts in its low ranges, and adds a stray 0 after a measurement."""

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.rigol_dl3000 import codec
from devices.roles import Options
from devices.scpi.codec import decode_number
from devices.scpi.emulator import Request
from devices.scpi.load_emulator import NOTATIONS, LoadEmulator, setpoint_header
from devices.spec import LoadMode

_OVER_POWER = 1 << 3 | 1 << 13
_OVER_VOLTAGE = 1 << 12 | 1 << 13


class RigolDl3000Emulator(LoadEmulator):
    NUMBER_FORMAT = ".6f"
    MODE_NAMES = {mode: mode.upper() for mode in NOTATIONS}  # noqa: RUF012 (never changed)

    def __init__(self, circuit: Circuit, options: Options) -> None:
        name = str(options.get("model") or "DL3021")
        super().__init__(circuit, options, f"RIGOL TECHNOLOGIES,{name},EMULATED,00.01.05.00.01")
        self._model = model = codec.MODELS[name]
        self._alarms = 0
        self._measured = False
        self._range("cc", model.low_range_a, model.high_range_a)
        self._range("cv", 15.0, codec.MAX_VOLTAGE_V)
        self._range("cr", codec.LOW_RANGE_OHM[1], codec.HIGH_RANGE_OHM[1])
        self.level(setpoint_header("cc"), "cc", 0.0, lambda: (0.0, self.levels["cc range"]))
        self.level(setpoint_header("cv"), "cv", 0.0, lambda: (0.0, self.levels["cv range"]))
        self.level(setpoint_header("cp"), "cp", 0.0, (0.0, model.max_power_w))
        self.level(setpoint_header("cr"), "cr", 2.0, self._resistance_span)
        for mode, notation in NOTATIONS.items():
            self.level(f"[:SOURce]:{notation}:VLIMt", f"{mode} voltage limit", 155.0, (0.0, 155.0))
            self.level(f"[:SOURce]:{notation}:ILIMt", f"{mode} current limit", 70.0, (0.0, 70.0))
        self.level("[:SOURce]:CURRent:VON", "von", 0.0, (0.0, codec.MAX_VOLTAGE_V))
        self.flag("[:SOURce]:SENSe", "sense")
        functions = {
            "FIXed": "FIX",
            "LIST": "LIST",
            "WAVe": "WAV",
            "BATTery": "BATT",
            "OCP": "OCP",
            "OPP": "OPP",
        }
        self.choice("[:SOURce]:FUNCtion:MODE", "function", functions)
        self.query(":STATus:QUEStionable:CONDition", lambda _: str(self._alarms))
        self.query(":SYSTem:ERRor", self.next_error)

    def handle(self, request: Request) -> str | None:
        self._measured = request.header.startswith(":MEAS")
        return super().handle(request)

    def receive(self, data: bytes, now: float) -> list[Reply]:
        replies = super().receive(data, now)
        # As one real DL3021 does.
        if replies and self._measured:
            replies[-1] = Reply(replies[-1].delay_s, replies[-1].data + b"0")
        return replies

    def reset(self) -> None:
        super().reset()
        self._alarms = 0

    def act(self) -> None:
        mode, terminals = self.mode, self.terminals
        # Its other functions are not emulated: in them it draws nothing.
        if not self.output_on or self.words["function"] != "FIX":
            return terminals.off()
        most_a = min(self.levels[f"{mode} current limit"], self._model.high_range_a)
        terminals.sink(mode, self.levels[mode], self.levels["von"] if mode == "cc" else 0.0, most_a)
        self._alarms = 0
        if terminals.voltage_v > self.levels[f"{mode} voltage limit"]:
            self._alarms = _OVER_VOLTAGE
        elif terminals.voltage_v * terminals.current_a > self._model.max_power_w * 1.02:
            self._alarms = _OVER_POWER
        if self._alarms:
            self.flags["input"] = False
            terminals.off()
        return None

    def _range(self, mode: LoadMode, low: float, high: float) -> None:
        key, notation = f"{mode} range", f"[:SOURce]:{NOTATIONS[mode]}:RANGe"

        def choose(request: Request) -> None:
            text = request.argument
            is_high = text.startswith("MAX") or (not text.startswith("MIN") and decode_number(text) > low)
            self.levels[key] = high if is_high else low
            self.levels[mode] = min(self.levels[mode], self.levels[key])

        self.default(lambda: self.levels.update({key: low}))
        self.command(notation, choose)
        self.query(notation, lambda _: f"{self.levels[key]:.3f}")

    def _resistance_span(self) -> tuple[float, float]:
        return (
            codec.HIGH_RANGE_OHM if self.levels["cr range"] > codec.LOW_RANGE_OHM[1] else codec.LOW_RANGE_OHM
        )
