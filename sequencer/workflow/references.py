"""Checks that each name in an expression is a result that can exist when the expression is tested."""

from collections.abc import Container
from typing import Any

from sequencer.workflow.expressions import Expression, Reference
from sequencer.workflow.plan import COMMON_RESULTS, Entry, Loop, Plan, StepPlan, walk
from sequencer.workflow.problems import MOST_SHOWN, Findings, suggest


def named_steps(entries: tuple[Entry, ...]) -> dict[str, list[StepPlan[Any]]]:
    named: dict[str, list[StepPlan[Any]]] = {}
    for entry in walk(entries):
        if isinstance(entry, StepPlan) and entry.heading.name:
            named.setdefault(entry.heading.name, []).append(entry)
    return named


def check_references(plan: Plan, findings: Findings, lost: Container[str] = ()) -> None:
    """`lost` has the names of steps that could not be read; "*" if an included file could not."""
    everywhere = named_steps(plan.steps)
    params = [param.name for param in plan.params]
    passed: set[str] = set()
    inside = {entry.id: named_steps(entry.steps) for entry in walk(plan.steps) if isinstance(entry, Loop)}
    loop_names = {entry.heading.name for entry in walk(plan.steps) if isinstance(entry, Loop)}

    def fault(reference: Reference, own: StepPlan[Any] | None, loop: Loop | None) -> str | None:
        if reference.when and loop is None:
            return (
                f'"{reference.when}" means a pass of a loop, and this is in none. Move it into a cycle step.'
            )
        if reference.step is None:
            known = ["cycle", *params, *((*COMMON_RESULTS, *own.kind.RESULTS) if own else ())]
            if reference.field == "cycle" and loop is None:
                return '"cycle" counts the passes of a loop, and this is in none. Move it into a cycle step.'
            if reference.field in known:
                return None
            if own and reference.field in own.places:
                return f'"{reference.field}" is a key, not a result. Write end == "{reference.field}".'
            if reference.field in (*COMMON_RESULTS, *everywhere):
                return f'"{reference.field}" is not enough here. Name a step and its result, as in capacity.charge_ah.'
            return (
                f'"{reference.field}" is neither a parameter nor a result. {suggest(reference.field, known)}'
            )
        if reference.step in lost or ("*" in lost and reference.step not in everywhere):
            return None
        if reference.step not in everywhere:
            if reference.step in loop_names:
                return f'"{reference.step}" is a group of steps, which has no results. Name a step inside it.'
            if odd := [
                name for name in everywhere if not name.isidentifier() and name.endswith(reference.step)
            ]:
                return f'an expression cannot spell the name "{odd[0]}". Rename the step with letters, digits and "_".'
            remedy = (
                suggest(reference.step, everywhere) if everywhere else f'Give one "name: {reference.step}".'
            )
            return f'no step is named "{reference.step}". {remedy}'
        if reference.when and loop and reference.step not in inside[loop.id]:
            return f'step "{reference.step}" is not in this loop. Leave out "{reference.when}.".'
        if not reference.when and reference.step not in passed:
            return f'step "{reference.step}" has not run by then. In a loop, write previous.{reference.step}.'
        results = [
            *COMMON_RESULTS,
            *(name for step in everywhere[reference.step] for name in step.kind.RESULTS),
        ]
        if reference.field not in results:
            return f'step "{reference.step}" has no result "{reference.field}". {suggest(reference.field, results)}'
        return None

    def check(expression: Expression | None, own: StepPlan[Any] | None, loop: Loop | None) -> None:
        for reference in expression.references if expression else ():
            if (
                expression
                and findings.error_count < 5 * MOST_SHOWN
                and (message := fault(reference, own, loop))
            ):
                findings.error(expression.place, message)

    def visit(entries: tuple[Entry, ...], loop: Loop | None) -> None:
        for entry in entries:
            check(entry.heading.condition, None, loop)
            if isinstance(entry, Loop):
                visit(entry.steps, loop if entry.included else entry)
                check(entry.repeat.until, None, entry)
            else:
                passed.add(entry.heading.name or "")
                check(entry.expect, entry, loop)

    visit(plan.steps, None)
