"""The plan as understood, in words with units: for `check`, for the question before a run, and for the record."""

import math
import re

from sequencer.workflow.plan import Entry, Loop, Plan, Setup, walk
from sequencer.workflow.units import Dimension, show, show_duration


def title(entry: Entry) -> str:
    kind = entry.kind.TYPE if not isinstance(entry, Loop) else "include" if entry.included else "cycle"
    return f'{kind} "{entry.heading.name}"' if entry.heading.name else kind


def start_message(number: int, entry: Entry) -> str:
    """A run counts its steps as they come, and the plan by their place in the lists. This ties the two."""
    return f"Step {number}, {title(entry)} ({entry.id} in the plan): {entry}".removesuffix(": ")


def plan_id_in(message: str) -> str:
    """Of a `start_message`; empty for a run that was recorded without one."""
    found = re.search(r" \(([\d.]+) in the plan\)(:|$)", message)
    return found[1] if found else ""


def step_lines(plan: Plan) -> list[str]:
    lines = []
    for entry in walk(plan.steps):
        condition = f" (if {entry.heading.condition})" if entry.heading.condition else ""
        lines.append(
            f"{'  ' * entry.id.count('.')}{entry.id}. {title(entry)}{condition}: {entry}".removesuffix(": ")
        )
    return lines


def shown_limits(plan: Plan) -> dict[str, str]:
    shown = {}
    for limit in plan.setup.limits.values():
        # Without a bench it is not known whether there will be a cell monitor.
        if "cell" in limit.key and limit.place is None and plan.setup.rig.bench is None:
            continue
        slow = limit.slow_value not in (None, limit.value)
        aside = f"; {show(limit.slow_value or 0, Dimension.CHARGE)} at C/10 or less" if slow else ""
        shown[limit.key] = f"{limit.shown} ({limit.owner}{aside})"
    return shown


def estimate_s(entries: tuple[Entry, ...], setup: Setup) -> float:
    """For a battery of its rated capacity, with every loop run to its last pass. Infinite if it cannot be told."""
    total_s = 0.0
    for entry in entries:
        if isinstance(entry, Loop):
            one_s = estimate_s(entry.steps, setup)
            between_s = max(one_s, entry.repeat.every_s or 0)
            total_s += one_s + (between_s * (entry.passes - 1) if entry.passes > 1 and between_s else 0)
        else:
            total_s += step_estimate_s(entry, setup) + (entry.ends.follow_up_s or 0)
    return total_s


def step_estimate_s(entry: Entry, setup: Setup) -> float:
    assert not isinstance(entry, Loop)
    own_s = entry.kind.estimate_s(entry, setup)
    return min(math.inf if own_s is None else own_s, entry.ends.timeout_s or math.inf)


def outline(plan: Plan) -> str:
    lines = [plan.name, f"Battery: {plan.setup.battery or 'not named'}"]
    if plan.params:
        lines += ["Parameters:", *(f"  {param.name} = {param.value}" for param in plan.params)]
    if limits := shown_limits(plan):
        lines += ["Limits:", *(f"  {key} {shown}" for key, shown in limits.items())]
    lines += [f"Steps ({len(plan.step_plans())}):", *(f"  {line}" for line in step_lines(plan))]
    total_s = estimate_s(plan.steps, plan.setup)
    if total_s == math.inf:
        lines.append("Duration: depends on the battery, or on when you stop it")
    else:
        lines.append(
            f"Duration: up to about {show_duration(round(total_s / 60) * 60 if total_s > 600 else total_s)}"
        )
    return "\n".join(lines)
