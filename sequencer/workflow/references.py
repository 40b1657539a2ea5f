"""Checks that each name in an expression is a result that can exist when the expression is tested."""

from typing import Any

from sequencer.workflow.expressions import Expression, Reference
from sequencer.workflow.plan import COMMON_RESULTS, Entry, Loop, Plan, StepPlan, walk
from sequencer.workflow.problems import Findings, suggest


def named_steps(entries: tuple[Entry, ...]) -> dict[str, list[StepPlan[Any]]]:
    named: dict[str, list[StepPlan[Any]]] = {}
    for entry in walk(entries):
        if isinstance(entry, StepPlan) and entry.heading.name:
            named.setdefault(entry.heading.name, []).append(entry)
    return named


def check_references(plan: Plan, findings: Findings) -> None:
    everywhere = named_steps(plan.steps)
    params = [param.name for param in plan.params]
    passed: set[str] = set()

    def fault(reference: Reference, own: StepPlan[Any] | None, loop: Loop | None) -> str | None:
        if reference.when and loop is None:
            return (
                f'"{reference.when}" means a pass of a loop, and this is in none. Move it into a cycle step.'
            )
        if reference.step is None:
            known = ["cycle", *params, *((*COMMON_RESULTS, *own.kind.RESULTS) if own else ())]
            if reference.field in known:
                return None
            if reference.field in (*COMMON_RESULTS, *everywhere):
                return f'"{reference.field}" is not enough here. Name a step and its result, as in capacity.charge_ah.'
            return (
                f'"{reference.field}" is neither a parameter nor a result. {suggest(reference.field, known)}'
            )
        if reference.step not in everywhere:
            remedy = (
                suggest(reference.step, everywhere) if everywhere else f'Give one "name: {reference.step}".'
            )
            return f'no step is named "{reference.step}". {remedy}'
        if reference.when and loop and reference.step not in named_steps(loop.steps):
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
            if expression and (message := fault(reference, own, loop)):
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
