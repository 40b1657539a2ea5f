"""The flags that settle how a log is read, for `import` and `replay`."""

import argparse
import re

from sequencer.cli.flags import quantity
from sequencer.record.logs.log import DecimalMark, LogOptions, Sign
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension

_SIGNS: dict[Sign | None, str] = {
    "charge-positive": "(positive|pos)?(is)?charg(e|es|ing)(is)?(positive|pos)?|discharg(e|ing)(is)?(negative|neg)"
    r"|(negative|neg)(is)?discharg(e|es|ing)|normal|asis|keep|bdf|positive|\+|\+?1",
    "discharge-positive": "(positive|pos)?(is)?discharg(e|es|ing)(is)?(positive|pos)?|charg(e|ing)(is)?(negative|neg)"
    "|(negative|neg)(is)?charg(e|es|ing)|invert(ed)?|reversed?|flip(ped)?|load|negative|-1?",
    "unsigned": "unsigned|magnitude|abs(olute)?",
    None: "auto",
}
_MARKS: dict[str, DecimalMark] = {"point": ".", "comma": ",", ".": ".", ",": ","}


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the log (each is worked out from the file unless it is given)")
    group.add_argument(
        "--columns",
        metavar="LIST",
        help="what the columns hold: in order (-,time,-,voltage,current), or by number from 1 or by name "
        "(time=2,voltage=U1), with units where the file has none (current=5:mA, time=min)",
    )
    group.add_argument("--sign", metavar="SIGN", help="charge-positive, discharge-positive or unsigned")
    group.add_argument("--decimal", choices=_MARKS, metavar="MARK", help="the decimal mark: point or comma")
    group.add_argument("--dates", choices=("dmy", "mdy"), help="whether the day or the month comes first")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook, by name or number")
    group.add_argument("--interval", metavar="TIME", help="the time between rows, if there is no time column")
    # argparse takes any word that starts with "-" for a flag, unless it passes for a negative number.
    parser._negative_number_matcher = re.compile(r"-(,|\.?\d)")


def log_options(args: argparse.Namespace) -> LogOptions:
    interval_s = None if args.interval is None else quantity(args.interval, Dimension.TIME, "--interval")
    if interval_s is not None and interval_s <= 0:
        raise InputError("must be more than 0 s. Give the time between rows, as in 1s.", Place("--interval"))
    return LogOptions(
        args.columns, _sign(args.sign), _MARKS.get(args.decimal), args.dates, args.sheet, interval_s
    )


def _sign(text: str | None) -> Sign | None:
    word = re.sub(r"(?<=\w)[\s_=:-]+", "", (text or "auto").strip().lower())
    for sign, spellings in _SIGNS.items():
        if re.fullmatch(spellings, word):
            return sign
    raise InputError(
        f'"{text}" is not a sign. Use charge-positive, discharge-positive or unsigned.', Place("--sign")
    )
