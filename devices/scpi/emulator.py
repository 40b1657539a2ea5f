"""An emulated instrument that takes SCPI lines, in long and short forms, as a table of headers."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import inf

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.link import BadReplyError
from devices.roles import Options
from devices.scpi.codec import decode_flag, decode_number

_LONGEST_LINE = 1024
_UNDEFINED_HEADER = '-113,"Undefined header"'
_OUT_OF_RANGE = '-222,"Data out of range"'
_ILLEGAL_VALUE = '-224,"Illegal parameter value"'


class CommandError(Exception):
    """Its text is what the error queue gets."""


@dataclass(frozen=True)
class Request:
    header: str
    is_query: bool
    arguments: tuple[str, ...]

    @property
    def argument(self) -> str:
        if len(self.arguments) != 1:
            raise CommandError(_ILLEGAL_VALUE)
        return self.arguments[0]


@cache
def header_form(notation: str) -> re.Pattern[str]:
    """From a manual's notation: in `[:SOURce]:CURRent`, brackets may be left out, and so may small letters."""
    pattern = re.sub("([A-Z]+)([a-z]+)", lambda word: f"{word[1]}(?:{word[2].upper()})?", notation)
    return re.compile(pattern.replace("*", r"\*").replace("[", "(?:").replace("]", ")?"))


def split_line(line: str) -> list[Request]:
    """Headers come back in capitals and from the root, with a leading colon."""
    requests, path = [], ""
    for part in filter(str.strip, line.upper().split(";")):
        header, *rest = part.split(maxsplit=1)
        if not header.startswith("*"):
            header = header if header.startswith(":") else f"{path}:{header}"
            path = header.rpartition(":")[0]
        arguments = tuple(argument.strip() for argument in rest[0].split(",")) if rest else ()
        requests.append(Request(header.removesuffix("?"), header.endswith("?"), arguments))
    return requests


class ScpiEmulator(Emulator):
    REPLY_DELAY_S = 0.01
    REPLY_END = "\n"
    FLAG_WORDS = ("0", "1")
    NUMBER_FORMAT = ".3f"
    # What comes this soon after a command is lost.
    BUSY_S = 0.0

    def __init__(self, circuit: Circuit, options: Options, nameplate: str) -> None:
        super().__init__(circuit, options)
        self.levels: dict[str, float] = {}
        self.flags: dict[str, bool] = {}
        self.words: dict[str, str] = {}
        self.errors: deque[str] = deque(maxlen=20)
        self.needs_carriage_return = options.get("line_end") == "crlf"
        self._defaults: list[Callable[[], None]] = []
        self._commands: list[tuple[re.Pattern[str], Callable[[Request], object]]] = []
        self._queries: list[tuple[re.Pattern[str], Callable[[Request], str]]] = []
        self._received = b""
        self._busy_until = -inf
        self.query("*IDN", lambda _: nameplate)
        self.command("*RST", lambda _: self.reset())
        self.command("*CLS", lambda _: self.errors.clear())

    @abstractmethod
    def act(self) -> None:
        """Drive the circuit as the settings say, and trip if that is due."""

    def handle(self, request: Request) -> str | None:
        for form, handler in self._queries if request.is_query else self._commands:
            if form.fullmatch(request.header):
                answer = handler(request)
                return str(answer) if request.is_query else None
        raise CommandError(_UNDEFINED_HEADER)

    def refuse(self, error: CommandError) -> str | None:
        self.errors.append(str(error))
        return None

    def reset(self) -> None:
        for restore in self._defaults:
            restore()

    def power_cycle(self) -> None:
        self._received = b""
        self.errors.clear()
        self.reset()
        self.act()

    def advance(self, now: float) -> list[Reply]:
        if self.output_on:
            self.act()
        return []

    def receive(self, data: bytes, now: float) -> list[Reply]:
        *lines, rest = (self._received + data).split(b"\r\n" if self.needs_carriage_return else b"\n")
        self._received = rest[-_LONGEST_LINE:]
        replies = []
        for line in lines:
            if now >= self._busy_until and (answers := self._run(line.decode("latin-1"), now)):
                replies.append(
                    Reply(self.REPLY_DELAY_S, (";".join(answers) + self.REPLY_END).encode("ascii"))
                )
        return replies

    def _run(self, line: str, now: float) -> list[str]:
        answers = []
        for request in split_line(line):
            try:
                answer = self.handle(request)
            except CommandError as error:
                answer = self.refuse(error)
            except BadReplyError:
                answer = self.refuse(CommandError(_ILLEGAL_VALUE))
            if answer is not None:
                answers.append(answer)
            if not request.is_query:
                self._busy_until = now + self.BUSY_S
                self.act()
        return answers

    def command(self, notation: str, handler: Callable[[Request], object] = lambda _: None) -> None:
        self._commands.append((header_form(notation), handler))

    def query(self, notation: str, handler: Callable[[Request], str]) -> None:
        self._queries.append((header_form(notation), handler))

    def default(self, restore: Callable[[], None]) -> None:
        restore()
        self._defaults.append(restore)

    def level(
        self,
        notation: str,
        key: str,
        default: float,
        span: Callable[[], tuple[float, float]] | tuple[float, float],
    ) -> None:
        """A number that is set and queried. One outside its span is an invalid command, and changes nothing."""

        def value_of(text: str) -> float:
            lowest, highest = span() if callable(span) else span
            named = {"MIN": lowest, "MINIMUM": lowest, "MAX": highest, "MAXIMUM": highest}
            value = named[text] if text in named else decode_number(text)
            if not lowest <= value <= highest + 1e-9:
                raise CommandError(_OUT_OF_RANGE)
            return value

        def answer(request: Request) -> str:
            return format(
                value_of(request.argument) if request.arguments else self.levels[key], self.NUMBER_FORMAT
            )

        self.default(lambda: self.levels.update({key: default}))
        self.command(notation, lambda request: self.levels.update({key: value_of(request.argument)}))
        self.query(notation, answer)

    def flag(self, notation: str, key: str) -> None:
        self.default(lambda: self.flags.update({key: False}))
        self.command(notation, lambda request: self.flags.update({key: decode_flag(request.argument)}))
        self.query(notation, lambda _: self.FLAG_WORDS[self.flags[key]])

    def choice(self, notation: str, key: str, answers: dict[str, str]) -> None:
        """`answers` maps each argument, in a manual's notation, to its query's reply. The first is the default."""

        def choose(request: Request) -> None:
            for argument, answer in answers.items():
                if header_form(argument).fullmatch(request.argument):
                    self.words[key] = answer
                    return
            raise CommandError(_ILLEGAL_VALUE)

        self.default(lambda: self.words.update({key: next(iter(answers.values()))}))
        self.command(notation, choose)
        self.query(notation, lambda _: self.words[key])

    def next_error(self, _: Request) -> str:
        return self.errors.popleft() if self.errors else '0,"No error"'
