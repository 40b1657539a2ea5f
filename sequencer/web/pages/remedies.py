"""A message gives its remedy as a flag or a command. On the page, it must name the field or the button."""

import re

RATING = "Battery rating"
ALLOW_LOW = "Start on a battery that is deeply discharged"
ALLOW_INJECTION = "Allow injected readings"
KEEP_OUTLIERS = "Use outliers if good modules run out"

# Not --out, which is a flag of `serve` too.
_FIELDS = {
    "battery": RATING,
    "allow-low": ALLOW_LOW,
    "allow-injection": ALLOW_INJECTION,
    "keep-outliers": KEEP_OUTLIERS,
    "set": "Parameters",
    "kind": "Kind of PDF",
    "charge": "Curves",
    "meter": "Reference meter",
    **{
        flag: flag.replace("-", " ").capitalize()
        for flag in (
            *("channel", "start-at", "stop-at", "name", "port"),
            *("columns", "sheet", "interval", "sign", "decimal", "dates"),
            *("pack", "min-capacity", "max-resistance", "max-self-discharge"),
        )
    },
}
# Where a word for a word would make no sense. These come first.
_PHRASES = {
    r"add (--allow-low)": r"tick \1",
    r"as --limit min_voltage=VOLTS": "as “Lowest voltage”",
    r"as --limit max_voltage=VOLTS": "as “Highest voltage”",
    r": --set \S+=VALUE": " under --set",
    r"Leave --charge out": "Choose discharges under --charge",
    r"(?<=, or give --battery nimh:6:6\.5Ah) or --source": "",
    r"run (?=`sequencer off)": "press ",
    r"Run (?=`sequencer off)": "Press ",
    r"`sequencer off[^`]*`": "“Stop everything”",
    r"`run` needs": "a run needs",
    r"`qa revise`": "“Revise…”",
    r"`sequencer continue`": "“Continue”",
    r"`sequencer skip`": "“Skip step”",
    r"`sequencer stop`": "“Stop”",
    r"`sequencer status`": "“Overview”",
    r" `sequencer devices list \S+` shows its settings and traps\.": "",
    r"Write its entry by hand: `sequencer devices list.*": "Press “Add unseen”.",
}


def in_page_words(message: str) -> str:
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words, message)
    return re.sub(
        r"(?<![^\s(])--([a-z][a-z-]*)",
        lambda flag: f"“{_FIELDS[flag[1]]}”" if flag[1] in _FIELDS else flag[0],
        message,
    )
