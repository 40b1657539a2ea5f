"""A supply that is set by hand. Nothing is sent or measured: the bench file says where its knobs stand."""

import math

from devices.errors import RefusedError
from devices.options import number
from devices.roles import Identity, Options, Reading, Supply, SupplySetting
from devices.spec import Spec

# As near as a knob can be set.
_TOLERANCE = 0.01


def spec(options: Options) -> Spec:
    return Spec(
        model="supply set by hand",
        max_voltage_v=number(options, "voltage", math.inf),
        max_current_a=number(options, "current", math.inf),
        reads_voltage_when_off=False,
        reading_period_s=1.0,
        settle_s=0.0,
        power_up_advice="It is always on, so wire it through a relay that is open when unpowered.",
        programmable=False,
    )


class Manual(Supply):
    def identify(self) -> Identity:
        if not (self.options["voltage"] and self.options["current"]):
            raise RefusedError("put `voltage` and `current` in the bench file: what its knobs are set to.")
        found = spec(self.options)
        return Identity(found.model, found)

    def read(self) -> Reading:
        return Reading()

    def configure(self, setting: SupplySetting) -> tuple[str, ...]:
        knobs = spec(self.options)
        for name, unit, asked, knob in (
            ("current", "A", setting.current_a, knobs.max_current_a),
            ("voltage", "V", setting.voltage_v, knobs.max_voltage_v),
        ):
            if not math.isclose(asked, knob, rel_tol=_TOLERANCE):
                raise RefusedError(
                    f"it is set by hand to {knob:g} {unit}, so it cannot give {asked:g} {unit}. "
                    f"Ask for {knob:g} {unit}, or turn the knob and correct `{name}` in the bench file."
                )
        return ()

    def switch_on(self) -> None:
        """The channel's relay does this."""

    def switch_off(self) -> None:
        """The channel's relay does this."""
