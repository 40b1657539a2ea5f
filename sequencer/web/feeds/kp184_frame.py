"""The KP184 Modbus program's request and its 22-byte reply. docs/integrations.md has the layout."""

import math
import struct
from collections.abc import Mapping
from typing import Any

REQUEST = b"KP184:?"
_REPLY = struct.Struct(">BB5I")
NO_RUN = bytes(_REPLY.size)

_MODES = {"cv": 0, "cc": 1, "cr": 2, "cp": 3}
# BAT, RES, CVL, CWL, CYC and SOL. Every other step is GEN, 0.
_TESTS = {"discharge": 1, "ir": 2, "cvl": 3, "cwl": 4, "cycle": 8, "solar": 9}
_ALARMS = ("over_temperature", "over_voltage", "over_power")
_QUANTITIES = ("voltage_v", "current_a", "power_w", "charge_ah", "energy_wh")
_LARGEST = 0xFFFFFFFF


def encode_reply(view: Mapping[str, Any]) -> bytes | None:
    """None if the run has no reading to give, since the reply has no way to say so."""
    values = [view[key] for key in _QUANTITIES]
    if not all(value is not None and math.isfinite(value) for value in values):
        return None
    state = (
        (view["output"] == "load")
        | _MODES.get(view["mode"], 0) << 1
        | _TESTS.get(view["type"], 0) << 3
        | ("remote_sense" in view["flags"]) << 7
    )
    alarms = sum(1 << bit for bit, flag in enumerate(_ALARMS) if flag in view["flags"])
    return _REPLY.pack(state, alarms, *(round(min(abs(value) * 1000, _LARGEST)) for value in values))
