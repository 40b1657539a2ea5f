"""The VC8145's main display, as it sends it: 12 bytes with no checksum that anyone has worked out."""

from dataclasses import dataclass

from devices.link import BadReplyError, IncompleteError

READ_DISPLAY = b"\x89"
READ_BAR = b"\x8a"
INTERFACE_OFF = b"\xaa"
LENGTH = 12

FUNCTIONS = {
    0xF0: "DC volts",
    0xF8: "AC volts",
    0xE8: "millivolts",
    0xA8: "amps",
    0xB0: "milliamps",
    0xD8: "diode",
    0xE0: "resistance",
    0xC0: "temperature",
    0xC8: "capacitance",
    0xD0: "frequency",
    0xA0: "generator",
}
_CODES = {name: code for code, name in FUNCTIONS.items()}
# The bytes 0x3E and 0x3F, which stand for the letter L and a blank.
_FROM_WIRE, _TO_WIRE = str.maketrans(">?", "L "), str.maketrans("L ", ">?")
OVERLOAD = "  0L "
BLANK = "     "


@dataclass(frozen=True)
class Display:
    characters: str
    range: int = 0
    negative: bool = False
    function: str = "DC volts"
    automatic: bool = True
    hold: bool = False
    relative: bool = False
    min_max: bool = False

    @property
    def voltage_v(self) -> float | None:
        """None while it shows no number."""
        if not self.characters.isdigit():
            return None
        return (-1 if self.negative else 1) * int(self.characters) / 10.0 ** (4 - self.range)


def decode_display(data: bytes) -> Display:
    # Byte 10 may be a line feed too, so go by the length.
    if data[:1] == READ_DISPLAY and len(data) < LENGTH:
        raise IncompleteError
    if (
        len(data) != LENGTH
        or data[:1] + data[-1:] != READ_DISPLAY + b"\n"
        or not data[1] & data[2] & data[3] & 0x80
        or data[1] & 0xF8 not in FUNCTIONS
        or not set(data[5:10]) <= set(b"0123456789>?")
    ):
        raise BadReplyError("a garbled reply")
    return Display(
        characters=data[5:10].decode("ascii").translate(_FROM_WIRE),
        range=data[2] >> 3 & 7,
        negative=bool(data[4] & 0x10),
        function=FUNCTIONS[data[1] & 0xF8],
        automatic=bool(data[2] & 0x40),
        hold=bool(data[4] & 0x03),
        relative=bool(data[3] & 0x03),
        min_max=bool(data[3] & 0x78),
    )


def encode_display(display: Display) -> bytes:
    head = [
        _CODES[display.function],
        0x80 | display.automatic << 6 | display.range << 3,
        0x80 | display.min_max << 6 | display.relative << 1,
        0xC0 | display.negative << 4 | display.hold,
    ]
    body = READ_DISPLAY + bytes(head) + display.characters.translate(_TO_WIRE).encode("ascii")
    # The rule for this byte is unknown; a sum makes it take every value, that of a line feed too.
    return body + bytes([sum(body) % 256]) + b"\n"
