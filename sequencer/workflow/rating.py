"""Reads a workflow's `battery`: its rating, and its marking for the record."""

from dataclasses import dataclass, replace

from sequencer.workflow.battery import MAX_CELLS, Battery, Chemistry, find_chemistry, parse_battery
from sequencer.workflow.document import Node, Scalar, Table
from sequencer.workflow.keys import Scope, as_table, is_empty, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.problems import Findings, InputError, Problem
from sequencer.workflow.units import Dimension

# Above this, a capacity with no unit was probably meant in mAh.
_LIKELY_MAH = 300


def _read_chemistry(node: Node, scope: Scope) -> Chemistry:
    return find_chemistry(scope.text(node, '"chemistry"'), node.place)


@dataclass(frozen=True)
class Rating:
    chemistry: Chemistry | None = key(
        "chemistry", _read_chemistry, "nimh, nicd, li-ion, lipo, lifepo4 or lead-acid.", required=True
    )
    cells: int | None = key("cells", "integer", "The number in series.", low=1, high=MAX_CELLS, required=True)
    capacity_ah: float | None = key("capacity", Dimension.CHARGE, "The rated capacity.", required=True)


@dataclass(frozen=True)
class Marking:
    brand: str = key("brand", "text", "For the record.", default="")
    model: str = key("model", "text", "For the record.", default="")
    serial: str = key("serial", "text", "For the record.", default="")
    comment: str = key("comment", "text", "For the record.", default="")


def read_battery(
    node: Node | None, scope: Scope, given: Battery | None
) -> tuple[Battery | None, Marking, tuple[Problem, ...]]:
    """With the problems that left no battery. `given` is one that replaces this, and may stand in for its rating."""
    own, findings = Findings(), scope.findings
    scope = replace(scope, findings=own)
    battery, marking = None, Marking()
    try:
        if isinstance(node, Scalar) and not is_empty(node):
            battery = parse_battery(scope.text(node, '"battery"'), node.place)
        elif node and not is_empty(node):
            table = as_table(node, '"battery"', "{chemistry: nimh, cells: 6, capacity: 6.5 Ah}")
            refuse_unknown(table, key_names(Rating, Marking), own)
            marking = read_settings(Marking, table, scope)
            if given is None or any(table.get(name) for name in key_names(Rating)):
                battery = _rated(table, scope)
    except InputError as error:
        own.extend(error.problems)
    findings.extend(own.in_order())
    return battery, marking, own.in_order() if own.error_count and not battery else ()


def _rated(table: Table, scope: Scope) -> Battery | None:
    rating = read_settings(Rating, table, scope)
    if not (rating.chemistry and rating.cells and rating.capacity_ah):
        return None
    node = table.get("capacity") or table
    if rating.capacity_ah >= _LIKELY_MAH and scope.text(node, "")[-1].isdigit():
        number = f"{rating.capacity_ah:g}"
        scope.findings.warn(
            node.place,
            f"a bare {number} is {number} Ah, and the default limits grow with it. Write mAh or Ah.",
        )
    return Battery(rating.chemistry, rating.cells, rating.capacity_ah)
