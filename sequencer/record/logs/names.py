"""What programs call their columns. To read another maker's log, add its names here."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


def _spelt(factor: float, names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), factor)


_TIME_UNITS = (
    _spelt(1, "s sec secs second seconds sek sekunden 秒 с сек")
    | _spelt(1e-3, "ms msec millis millisecond milliseconds")
    | _spelt(1e-6, "us μs")
    | _spelt(60, "m min mins minute minutes minuten мин")
    | _spelt(3600, "h hr hrs hour hours std stunden ч")
    | _spelt(86400, "d day days")
)
_CHARGE_UNITS = (
    _spelt(1, "ah ahr amphr amperehour amphours") | _spelt(1e-3, "mah mahr") | _spelt(1e-6, "uah μah")
)
FAHRENHEIT = ("f", "degf", "fahrenheit")
KELVIN = ("k", "kelvin")

# For each role, its units as they are once folded, and how many s, V, A or Ah each is.
UNITS: dict[str, dict[str, float]] = {
    "time": _TIME_UNITS,
    "clock": _TIME_UNITS,
    "step_time": _TIME_UNITS,
    "voltage": _spelt(1, "v vdc volt volts в") | _spelt(1e-3, "mv millivolt millivolts мв") | {"cv": 0.01},
    "current": _spelt(1, "a adc amp amps ampere amperes а")
    | _spelt(1e-3, "ma mamps milliamp milliamps ма")
    | _spelt(1e-6, "ua μa")
    | {"ca": 0.01},
    "temperature": _spelt(1, "c degc oc celsius degreesc gradc с") | dict.fromkeys(FAHRENHEIT + KELVIN, 1),
    "charged": _CHARGE_UNITS,
    "discharged": _CHARGE_UNITS,
    "counter": _CHARGE_UNITS,
}

_OF_BATTERY = "(battery|batt|bat|cell|pack|terminal|measured|meas|actual|akku|batterie|电池)"
_VOLTAGE = (
    "(voltage|volts|volt|vol|potential|spannung|tension|tensione|tensao|voltaje|spanning"
    "|电压|電壓|電圧|напряжение)"
)
_CURRENT = "(current|curr|cur|amps|amp|amperage|strom|courant|corrente|corriente|stroom|电流|電流|ток)"
_TEMPERATURE = "(temperature|temperatur|temperatura|temp|温度|температура)"

# For each role, patterns of folded names, the most trusted first. A "!" marks one that needs its unit.
_NAMES: dict[str, tuple[str, ...]] = {
    "time": (
        "(test|total|run|prog|program|elapsed|cumulative)time|programduration|timeelapsed|elapsed|laufzeit"
        "|testzeit|测试时间|总时间",
        "!test",
        "time|zeit|temps|tiempo|tempo|tijd|czas|时间|時間|время",
        "rel(ative)?time|duration|dauer|seconds|secs?|minutes|hours|millis|uptime",
        "t",
    ),
    "clock": (
        "date(and)?time(isostring)?|timestamp|(absolute|abs|real|dpt|system|sys|unix|local|utc|wall)time"
        "|epoch|unix|datum(uhr)?zeit|zeitstempel|绝对时间|系统时间",
        "clock|timeofday|uhrzeit",
    ),
    "date": ("date|datum|fecha|日期|дата",),
    "voltage": (
        f"{_OF_BATTERY}({_VOLTAGE}|v|u)|({_VOLTAGE}|v|u){_OF_BATTERY}",
        f"{_VOLTAGE}|ecell",
        "ewe|u|v",
        f"(bus|load|out|output){_VOLTAGE}|[uv](out|load)|{_VOLTAGE}(load|out)",
        "!e",
    ),
    "current": (
        f"{_OF_BATTERY}({_CURRENT}|i)|({_CURRENT}|i){_OF_BATTERY}",
        _CURRENT,
        "i|a",
        f"(load|out|output){_CURRENT}|i(out|load)|{_CURRENT}(load|out)",
    ),
    "step_time": (
        "steptime|stepduration|schrittzeit|工步时间|步骤时间",
        "!step|tstep",
        "time|rel(ative)?time",
    ),
    "temperature": (
        f"({_OF_BATTERY}|surface|ext|external|probe|ntc|探头){_TEMPERATURE}(t?1)?|({_TEMPERATURE}|t){_OF_BATTERY}",
        f"(aux|log)?{_TEMPERATURE}(t?0*1|ext|external)?",
        "t1|auxt1|t",
    ),
    "charged": ("(charge|charging|chg)(capacity|cap)|qcharge|capacitancechg|ahcha|ahch|充电容量",),
    "discharged": (
        "(discharge|discharging|dchg)(capacity|cap)|qdischarge|capacitancedchg|ahdch|ahdis|放电容量",
    ),
    "counter": ("!e?capacity|capa?|charge|ladung|kapazitat|q|容量|ah|ahaccu|", "capacity"),
    "step": ("stepcount", "step(index|id|number|no)?|ns|line|schritt|工步号"),
    "cycle": ("cycle(count|index|id|number|no|c)?|cyc|cyccount|zyklus|循环号?",),
    "mode": (
        "state|md|status|steptype|stepname|command|zustand|状态|工步类型",
        "mode|modus|type|operation|phase",
    ),
    "channel": ("channel|chan|ch|slot|kanal",),
    "curve": ("curve|sweep|trace|kurve",),
}
ROLES = tuple(_NAMES)
# Last comes a column that has the role's unit and a name that is not known, as in another language.
BY_UNIT_ALONE = 99
_NOT_A_READING = re.compile(
    r"set|soll|limit|max|min(?!ut|$)|cut|end|start|control|range|target|input|vin|supply|shunt|aux|delta|step"
    r"|cpu|mos|int|amb|env|room|ocv|oc$|sc$|mpp?$|interval|period|remain|^d"
)
_CLOCK_FORMAT = re.compile(r"[(\[]?\b(d+[ .:-])?(h+:m+(in)?(:s+)?|m+(in)?:s+)([.:](ms|f+|0+))?\b[)\]]?")


@dataclass(frozen=True)
class Meaning:
    # The lower, the more trusted.
    rank: int
    # Folded; empty if the name gives none.
    unit: str = ""


def fold(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return "".join(_words(text))


@lru_cache(maxsize=4096)
def meanings(name: str) -> dict[str, Meaning]:
    """The roles that a column of this name may have."""
    # A "?" before a unit is a "µ" that was lost.
    if not name or len(name) > 80 or re.search(r"\W[?\ufffd][AV]h?\W*$", name):
        return {}
    # Some programs put a translation in brackets before the name.
    name = re.sub(r"^\([^\x00-\x7f]+\)(?=\w)", "", name).lower()
    # The Battery Data Format gives a count the unit 1.
    name = name.removesuffix(" / 1")
    clock_format = _CLOCK_FORMAT.search(name)
    words = _words(_CLOCK_FORMAT.sub("", name))
    words = [word for n, word in enumerate(words) if word not in ("in", "en") or n != len(words) - 2 or not n]
    # Letters in the wrong code page can fold to a name such as "i".
    if len("".join(words)) < 3 and re.search(r"[\xc0-\xff]", name):
        return {}
    # In h:mm and mm:ss, the unit is that of the last field.
    implied = "" if not clock_format else "s" if ":s" in clock_format[0] else "min"
    found: dict[str, Meaning] = {}
    for role in ROLES:
        if meaning := _by_name(role, "".join(words)) or _by_unit(role, words):
            found[role] = Meaning(meaning.rank, meaning.unit or implied)
    # A degree sign comes out as anything at all when it is read in another code page.
    garbled = re.sub(r"[^\x00-\x7f]+(?=[cf]?[)\]]?$)", "", name)
    if "temperature" not in found and (meaning := _by_name("temperature", fold(garbled))):
        found["temperature"] = meaning
    return found


def _by_name(role: str, key: str) -> Meaning | None:
    units = ["", *(unit for unit in UNITS.get(role, ()) if key.endswith(unit))]
    for rank, pattern in enumerate(_NAMES[role]):
        for unit in units[pattern.startswith("!") :]:
            if re.fullmatch(pattern.lstrip("!"), stem := key.removesuffix(unit)):
                return Meaning(rank, unit or (stem if len(stem) > 1 and stem in UNITS.get(role, ()) else ""))
    return None


def _by_unit(role: str, words: list[str]) -> Meaning | None:
    if role not in ("time", "voltage", "current") or not words or words[-1] not in UNITS[role]:
        return None
    stem = "".join(words[:-1])
    # "mA.h" and "V/s" end in a time's unit, and "Ah" split in two would too.
    compound = len(words) > 1 and words[-2] in ("a", "ma", "w", "mw", "v", "mv", "amp", "watt", "dt")
    if compound or _NOT_A_READING.search(stem.replace("discharg", "charg")):
        return None
    return Meaning(BY_UNIT_ALONE, words[-1])


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.replace("º", "°")).lower()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
