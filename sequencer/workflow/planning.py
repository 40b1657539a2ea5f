"""From a recipe and a rig to a plan, or to the list of all its problems."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sequencer.workflow.document import Scalar
from sequencer.workflow.limits import Limit, Limits, chemistry_limits, tightest
from sequencer.workflow.plan import Loop, Plan, Setup, StepType, walk
from sequencer.workflow.problems import Findings, InputError, Place
from sequencer.workflow.reading import Reader, Workflow
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.references import check_references
from sequencer.workflow.rig import Rig
from sequencer.workflow.step_check import StepCheck, unsensed
from sequencer.workflow.text import storable

_NAME_IT = 'Add "battery:" to the workflow, or give --battery CHEMISTRY:CELLS:CAPACITY.'


def make_plan(
    recipe: Recipe,
    rig: Rig,
    step_types: Mapping[str, type[StepType]],
    param_places: Mapping[str, Place] | None = None,
) -> Plan:
    """Raises InputError with every problem found, warnings among them."""
    findings = Findings()
    reader = Reader(recipe, step_types, findings)
    places = param_places or {}
    given = {
        name: Scalar(places.get(name, Place("--set")), storable(text)) for name, text in recipe.params.items()
    }
    try:
        workflow = reader.read(given)
    except InputError as error:
        findings.extend(error.problems)
        raise InputError(findings.in_order()) from None
    whole_file = Place(recipe.source)
    setup = Setup(workflow.battery, _limits(workflow, reader.limits, rig, whole_file, findings), rig)
    plan = Plan(
        name=workflow.header.name or Path(recipe.source).stem,
        description=workflow.header.description,
        setup=setup,
        steps=workflow.steps,
        params=workflow.params,
        label=vars(workflow.marking),
        warnings=(),
        recipe=replace(recipe, files=reader.files),
        simulate_on=workflow.header.simulate_on,
    )
    for entry in walk(plan.steps):
        if not isinstance(entry, Loop):
            whole = not (entry.id in reader.faulty or reader.setup_is_faulty)
            check = StepCheck(entry, plan, findings, whole=whole)
            check.common_rules()
            entry.kind.check(check)
        elif entry.passes == math.inf and not entry.repeat.until and entry.id not in reader.faulty:
            findings.warn(
                entry.place, 'this cycle repeats until you stop it. Give "times" or "until" to end it.'
            )
    check_references(plan, findings, reader.lost)
    if not reader.setup_is_faulty:
        _check_protection(plan, workflow, whole_file, findings)
    findings.raise_errors()
    return replace(plan, warnings=findings.in_order())


def _limits(workflow: Workflow, own: list[Limit], rig: Rig, whole_file: Place, findings: Findings) -> Limits:
    written = [*own, *rig.limits]
    own_set = set(own)
    for limit in written:
        # A rating above the meter's span is harmless on a bench; it is the workflow's limits that must act.
        if (cause := unsensed(limit.key, limit.value, rig)) and (
            limit in own_set or limit.key != "max_voltage"
        ):
            findings.error(
                limit.place, f"{limit.key} cannot be sensed: {cause}. Connect a sensor, or remove it."
            )
    defaults = []
    sensed = [limit for limit in written if unsensed(limit.key, limit.value, rig) is None]
    if workflow.battery and not workflow.header.override_chemistry_limits:
        blind: dict[str, list[str]] = {}
        for limit in chemistry_limits(workflow.battery):
            if (cause := unsensed(limit.key, limit.value, rig)) is None:
                defaults.append(limit)
            elif any(
                one.key in (limit.key, limit.key.replace("charge_current", "current")) for one in sensed
            ):
                # A written one is within the sensor's range, and stands in for it.
                continue
            elif not ("cell" in limit.key and rig.cell_range_v is None):
                blind.setdefault(cause, []).append(limit.key)
        for cause, keys in blind.items() if not rig.open_loop else ():
            title = workflow.battery.chemistry.title
            findings.warn(whole_file, f"{cause}, so {title}'s default {', '.join(keys)} cannot be held.")
    limits = tightest([*written, *defaults])
    for limit in own:
        if limits[limit.key].place is None:
            findings.warn(
                limit.place, f"{limit.key} {limit.shown} is looser than {limits[limit.key]}, which holds."
            )
    for quantity in ("voltage", "temperature", "cell_voltage"):
        low, high = limits.get(f"min_{quantity}"), limits.get(f"max_{quantity}")
        if low and high and low.value >= high.value:
            findings.error(
                low.place or high.place, f"{low} is not below {high}, so nothing can run. Correct one."
            )
    return limits


def _check_protection(plan: Plan, workflow: Workflow, whole_file: Place, findings: Findings) -> None:
    """A run needs a battery, or voltage limits from somewhere."""
    rig, limits = plan.setup.rig, plan.setup.limits
    overridden = workflow.header.override_chemistry_limits
    if rig.open_loop or (workflow.battery and not overridden):
        return
    needed = ["max_voltage"] if plan.roles & {"supply", "charger"} else []
    if any(
        step.kind.TYPE != "solar" and step.kind.role(step.settings, rig) == "load"
        for step in plan.step_plans()
    ):
        needed.append("min_voltage")
    lacking = " and ".join(key for key in needed if key not in limits)
    cause = "the chemistry's limits are set aside" if workflow.battery else "no battery is named"
    if lacking:
        report = findings.error if rig.use == "run" else findings.warn
        remedy = f'Give {lacking} under "limits:".' if workflow.battery else _NAME_IT
        report(whole_file, f"{cause} and there is no {lacking} limit; `run` needs one or the other. {remedy}")
    elif "max_voltage" in needed and "max_charge" not in limits:
        findings.warn(
            whole_file, f'{cause}, so nothing caps the charge put in. Give max_charge under "limits:".'
        )
