"""A driver on its emulator, on virtual time, with a line that can be made to misbehave in any protocol."""

from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort
from devices.link import Link
from devices.models.battery import Battery
from devices.models.pack import Pack
from devices.models.resistive import ResistiveSource
from devices.roles import BypassSetting, ChargerSetting, LoadSetting, SupplySetting

SOURCE_V = 7.5
SOURCE_OHM = 0.05


class InterruptedByOffError(Exception):
    """What a port worker raises from `give_way`."""


class FaultyLine:
    """A port. A twin of the instrument hears everything too, and supplies the replies that are to be false."""

    def __init__(self, real, twin, clock):
        self.real, self.twin, self.clock = real, twin, clock
        self.requests = []
        # From this request on, nothing arrives.
        self.cut_at = None
        # These are acknowledged, but not acted on.
        self.ignored = set()
        # While this is set, the replies are the twin's, this much late.
        self.late_s = None
        # How long the true replies take.
        self.slow_s = 0.0
        self._from_twin_after_s = None
        self._coming = []

    def write(self, data):
        self.requests.append(data)
        if self.cut_at is not None and len(self.requests) > self.cut_at:
            return
        self._from_twin_after_s = 0.0 if data in self.ignored else self.late_s
        if data not in self.ignored:
            self.real.write(data)
        if self.twin:
            self.twin.write(data)

    def read(self, timeout_s):
        if not self.twin:
            return self.real.read(timeout_s)
        deadline = self.clock.now() + timeout_s
        while True:
            now, true, false = self.clock.now(), self.real.read(0), self.twin.read(0)
            if data := (true if self._from_twin_after_s is None else false):
                self._coming.append((now + (self._from_twin_after_s or self.slow_s), data))
            arrived = b"".join(data for at, data in self._coming if at <= now)
            self._coming = [(at, data) for at, data in self._coming if at > now]
            if arrived or now >= deadline - 1e-7:
                return arrived
            due = (
                deadline,
                self.real.silent_until(),
                self.twin.silent_until(),
                *(at for at, _ in self._coming),
            )
            self.clock.sleep(min(due) - now)

    def close(self):
        pass


class Rig:
    def __init__(self, family, *, twin=False):
        self.family = family
        examples = {option.name: option.example for option in family.options if option.example is not None}
        self.options = family.with_defaults(examples)
        self.clock = VirtualClock()
        self.emulator = family.emulator(Circuit(self.source()), self.options)
        self.circuit = self.emulator.circuit
        self.twin = family.emulator(Circuit(self.source()), self.options) if twin else None
        real = VirtualPort([self.emulator], self.clock, family.line.baud if family.line else None)
        self.line = FaultyLine(real, twin and VirtualPort([self.twin], self.clock), self.clock)
        self.driver = self.new_driver()

    def source(self, *, lower=False):
        if self.family.role == "cell_monitor":
            cells = self.options.get("cells") or 4
            return Pack("lifepo4", cells, 10, soc=0.05 if lower else 0.9, spread_v=0.0)
        if self.family.role == "charger":
            return Battery("nimh", 5 if lower else 6, 6.5)
        return ResistiveSource(SOURCE_V - 2 * lower, SOURCE_OHM)

    def setting(self, current_a=1.0):
        return {
            "supply": SupplySetting(10.0, current_a, guard_v=10.5, guard_a=2.5),
            "load": LoadSetting("cc", current_a, guard_v=5.0, guard_a=2.5),
            "charger": ChargerSetting("charge", "nimh", 6, 6.5, charge_a=current_a, discharge_a=1.0),
            "cell_monitor": BypassSetting(frozenset({round(current_a)}), 600.0),
            "relay": None,
        }[self.family.role]

    def new_driver(self, learned=None):
        """As after a crash: the instrument is as it was left, and the driver knows nothing."""
        self.wait(2.0)
        return self.family.driver(Link(self.line, self.clock), {**self.options, **(learned or {})})

    def connect(self):
        self.identity = self.driver.identify()
        self.spec = self.identity.spec
        if self.family.role != "meter":
            self.driver.switch_off()
            self.driver.prepare()
        return self

    def start(self, setting=None):
        self.driver.configure(setting or self.setting())
        self.driver.switch_on()
        self.settle()
        return self

    def wait(self, seconds):
        self.clock.sleep(seconds)
        self.circuit.advance(self.clock.now())
        self.line.read(0)

    def settle(self):
        self.wait(self.spec.settle_s)

    def sent_by(self, *calls):
        before = len(self.line.requests)
        for call in calls:
            call()
        return self.line.requests[before:]

    def interrupt_after(self, requests):
        last = len(self.line.requests) + requests

        def give_way():
            if len(self.line.requests) >= last:
                self.driver.link.give_way = lambda: None
                raise InterruptedByOffError

        self.driver.link.give_way = give_way

    @property
    def current_a(self):
        return abs(self.circuit.current_a)
