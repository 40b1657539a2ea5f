"""What a criterion may ask about."""

import re

from sequencer.workflow.expressions import Reference
from sequencer.workflow.problems import suggest

OF_THE_RUN = (
    *("status", "state", "output", "end", "off_confirmed", "warnings", "samples"),
    *("voltage_v", "current_a", "temperature_c", "cells", "bypassed_cells"),
)
OF_A_CELL = ("voltage_v", "temperature_c", "bypassed", "last_bypass_s")
OF_THE_BENCH = ("relay_closed", "output_on", "voltage_v", "current_a", "temperature_c", "bypassed_cells")
# The texts that "says" can look in, and what the sheet calls them.
TEXTS = {
    "reason": "the reason",
    "summary": "the summary",
    "error_log": "the error log",
    "charge_log": "the charge log",
    "cell_log": "the cell log",
}


def cell_number(reference: Reference) -> int | None:
    found = re.fullmatch(r"cell([1-9]\d{0,2})", reference.step or "")
    return int(found[1]) if found else None


def names_a_step(reference: Reference) -> bool:
    return reference.step not in (None, "actual") and not cell_number(reference)


def spelt(reference: Reference) -> str:
    return ".".join(filter(None, (reference.when, reference.step, reference.field)))


def problem_with(reference: Reference) -> str | None:
    if reference.when:
        return f'"{reference.when}" means nothing outside a cycle. Name the step alone: its last pass counts.'
    known = OF_THE_RUN if reference.step is None else OF_A_CELL if cell_number(reference) else OF_THE_BENCH
    if names_a_step(reference) or reference.field in known:
        return None
    return f'"{spelt(reference)}" is not known. {suggest(reference.field, known)} Text goes in quotes.'
