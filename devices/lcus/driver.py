"""Switches one channel of an LCUS USB relay. The board never answers, so only the current can confirm it."""

import math

from devices.lcus.codec import encode_switch
from devices.link import Timing
from devices.options import integer
from devices.roles import Identity, Options, Reading, Relay
from devices.spec import Spec

_TIMING = Timing(pause_s=0.1)


def spec(options: Options) -> Spec:
    direct = not options.get("contactor")
    return Spec(
        model="LCUS relay",
        max_voltage_v=30.0 if direct else math.inf,
        max_current_a=10.0 if direct else math.inf,
        reading_period_s=1.0,
        settle_s=0.3,
    )


class Lcus(Relay):
    def identify(self) -> Identity:
        self.read()
        found = spec(self.options)
        return Identity(found.model, found)

    def read(self) -> Reading:
        # All that can be known is that the port is still there.
        self.link.give_way()
        self.link.port.read(0.0)
        return Reading()

    def switch_on(self) -> None:
        self._switch(closed=True)

    def switch_off(self) -> None:
        # Nothing tells us of a garbled frame, and a second one is harmless.
        for _ in range(2):
            self._switch(closed=False)

    def _switch(self, *, closed: bool) -> None:
        self.link.tell(encode_switch(integer(self.options, "channel", 1), closed=closed), _TIMING)
