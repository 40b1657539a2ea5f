"""Drivers on their emulators, with a source whose answers follow from Ohm's law."""

from devices.emulation.virtual import virtual_driver
from devices.models.resistive import ResistiveSource
from devices.registry import find_family
from devices.roles import LoadSetting, SupplySetting

SUPPLIES = ["korad", "owon", "rigol-dp800", "siglent-spd"]
LOADS = ["pli", "rigol-dl3000", "siglent-sdl"]
CHARGE = SupplySetting(voltage_v=9.0, current_a=2.0, guard_v=9.5, guard_a=2.5)
DISCHARGE = LoadSetting("cc", 2.0, guard_v=6.0, guard_a=2.5)


class Bench:
    """8 V behind 0.1 Ω."""

    def __init__(self, name, **options):
        self.driver, self.emulator, self.clock = virtual_driver(
            find_family(name), options, ResistiveSource(8.0, 0.1)
        )
        self.port = self.driver.link.port
        self.setting = CHARGE if name in SUPPLIES else DISCHARGE

    def prepare(self):
        self.identity = self.driver.identify()
        self.driver.prepare()
        return self

    def start(self, setting=None):
        self.prepare()
        self.driver.configure(setting or self.setting)
        self.driver.switch_on()
        return self

    def say(self, *lines, ending="\r\n"):
        """As another program, or a hand at the panel, would. Returns the last reply."""
        for line in lines:
            self.clock.sleep(0.6)
            self.port.write((line + ending).encode())
            reply = self.port.read(0.6)
        return reply

    def sent(self):
        """Since the last call."""
        sent = [data for _, direction, data in self.port.transcript if direction == "sent"]
        self.port.transcript.clear()
        return sent

    def commands(self):
        return [data.decode().strip() for data in self.sent() if b"?" not in data]

    def answer(self, request, reply):
        """From now on, these bytes come in place of the emulator's answer to that request."""
        receive = self.emulator.receive

        def replaced(data, now):
            return [each._replace(data=reply) if data == request else each for each in receive(data, now)]

        self.emulator.receive = replaced
