"""Dates, times of day and durations, as programs and locales write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

from sequencer.record.logs.log import DateOrder
from sequencer.record.logs.names import fold

_DURATION = re.compile(
    r"(?:(\d+)(?:\s*d(?:ays?)?,?\s*|[-. ]|:(?=\d+:\d\d:\d\d$)))?(\d+):(\d\d?):(\d\d?)(?:[.,:](\d+))?\s*([ap]m)?",
    re.I,
)
_TWO_FIELDS = re.compile(r"(\d+):(\d\d(?:[.,]\d+)?)")
_STAMP = re.compile(
    r"(?P<date>.*?\d)[T\s_,-]+(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?)(?:[.,:](?P<f>\d+))?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?(?:\s*[A-Z]{3,4})?(?P<year> \d{4})?",
    re.I,
)
_MONTHS = "jan feb mar|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"


def read_duration(text: str) -> float | None:
    """h:mm:ss, with hours beyond 24 or days before them; or a time of day, as seconds since midnight."""
    if not (match := _DURATION.fullmatch(text)):
        return None
    days, hours, minutes, seconds, fraction, half = match.groups()
    return int(days or 0) * 86400 + _seconds(hours, minutes, seconds, fraction, half)


def read_two_fields(text: str) -> float | None:
    """h:mm or mm:ss, in the unit of the last field."""
    match = _TWO_FIELDS.fullmatch(text)
    return int(match[1]) * 60 + float(match[2].replace(",", ".")) if match else None


def read_stamp(text: str, order: DateOrder) -> datetime | None:
    """A date with a time of day. `order` is for dates such as 01/02/2024 alone."""
    if len(text) > 60 or not (match := _STAMP.fullmatch(text)):
        return None
    day = _read_date(match["date"] + (match["year"] or ""), order)
    if day is None:
        return None
    if zone := match["zone"]:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset = timedelta(hours=int(digits[:2]) % 24, minutes=int(digits[2:]) % 60)
        day = day.replace(tzinfo=timezone(-offset if zone[0] == "-" else offset))
    return day + timedelta(seconds=_seconds(*match.group("h", "m", "s", "f", "half")))


def stamp_seconds(stamp: datetime) -> float:
    """For differences only: a stamp with no zone is taken as it stands, whatever this computer's zone is."""
    return (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()


def start_in_titles(titles: Sequence[str], order: DateOrder | None) -> datetime | None:
    """The time in a line such as "Log start: 2016-02-04 01:02:33", if its date can be read only one way."""
    for title in titles:
        if match := re.search(r"(?:start|begin)\D{0,20}(\d.*\d(?: ?[ap]m)?)", title, re.I):
            orders: tuple[DateOrder, ...] = (order,) if order else ("dmy", "mdy")
            if len(found := set(filter(None, (read_stamp(match[1], each) for each in orders)))) == 1:
                return found.pop()
    return None


def _seconds(hours: str, minutes: str, seconds: str | None, fraction: str | None, half: str | None) -> float:
    hour = int(hours) % 12 + 12 * (half[0] in "pP") if half else int(hours)
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds or 0}.{fraction or 0}")


@lru_cache(maxsize=256)
def _read_date(text: str, order: DateOrder) -> datetime | None:
    fields = re.findall(r"\d+", text)
    words = [fold(word)[:3] for word in re.findall(r"[^\W\d]{3,}", text)]
    named = [n for word in words for n, names in enumerate(_MONTHS.split(), 1) if word in names.split("|")]
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if named and len(fields) == 2:
        month = str(named[-1])
        day, year = fields[::-1] if len(fields[0]) == 4 else fields
    elif len(fields) != 3:
        return None
    elif len(fields[0]) == 4:
        year, month, day = fields
    elif order == "dmy" or "." in text:
        day, month, year = fields
    else:
        month, day, year = fields
    try:
        date = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if date.year < 3000 else None
