"""Numbers in a table's cells, in the styles of every locale."""

import math
import re
import unicodedata
from collections.abc import Iterable

from sequencer.record.logs.log import DecimalMark

_NUMBER = re.compile(
    r"([+-]?)\s?((?:\d|[.,]\d)(?:[\d.,]|[ '’](?=\d{3}))*)(e[+-]?\d+)?(-?)\s*([^\d\s:.,+-]*)", re.I
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"\d{1,3}(?:[.,]\d{2,3})*[.,]\d{3}")


def read_number(text: str, decimal: DecimalMark) -> tuple[float, str] | None:
    """The number and the unit typed after it. `decimal` settles only what could be either, such as 1,234."""
    if decimal == "." or "." not in text:
        try:
            value = float(text if decimal == "." else text.replace(",", "."))
            return (value, "") if math.isfinite(value) and "_" not in text else None
        except ValueError:
            pass
    text = _plain(text)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not (match := _NUMBER.fullmatch(text)):
        return None
    sign, digits, exponent, trailing_sign, unit = match.groups()
    digits = re.sub(r"[ '’]", "", digits)
    whole, _, fraction = digits.partition(_mark_of(digits, exponent) or decimal)
    if not (whole.isdigit() or not whole or _GROUPED.fullmatch(whole)):
        return None
    try:
        value = float(f"{sign or trailing_sign}{re.sub('[.,]', '', whole)}.{fraction}{exponent or ''}")
    except ValueError:
        return None
    return (value, unit) if math.isfinite(value) else None


def decimal_marks(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[DecimalMark] = set()
    for text in texts:
        unproven = ("." in text and "." not in marks) or ("," in text and "," not in marks)
        if unproven and (match := _NUMBER.fullmatch(_plain(text).strip("()"))):
            marks.update(filter(None, [_mark_of(re.sub(r"[ '’]", "", match[2]), match[3])]))
    return marks


def could_be_either(text: str) -> bool:
    """Whether this number's value hangs on the decimal mark."""
    return read_number(text, ".") != read_number(text, ",")


def _mark_of(digits: str, exponent: str | None) -> DecimalMark | None:
    points, commas = digits.count("."), digits.count(",")
    if points and commas:
        return "." if digits.rfind(".") > digits.rfind(",") else ","
    if points + commas > 1:
        return ("," if points else ".") if _GROUPED.fullmatch(digits) else None
    if not points + commas or (_EITHER.fullmatch(digits) and not exponent):
        return None
    return "." if points else ","


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip()
