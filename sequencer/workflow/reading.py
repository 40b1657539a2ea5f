"""Reads a workflow's YAML into steps and loops. `planning` then checks them against the battery and the bench."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from sequencer.workflow.battery import Battery, parse_battery
from sequencer.workflow.document import Entry as KeyValue
from sequencer.workflow.document import Items, Node, Scalar, Table, fold, parse_yaml
from sequencer.workflow.keys import (
    Scope,
    as_table,
    is_empty,
    key,
    key_names,
    keys_of,
    meant_as,
    read_settings,
    refuse_unknown,
)
from sequencer.workflow.limits import LIMIT_KEYS, Limit, read_limits
from sequencer.workflow.params import Param, range_problems, read_params
from sequencer.workflow.plan import Ends, Entry, Heading, Loop, Repeat, StepPlan, StepType, Verdict
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.rating import Marking, read_battery
from sequencer.workflow.recipe import Recipe, locate
from sequencer.workflow.text import read_text

FORMAT_VERSION = 1
MAX_STEPS = 2000
MAX_NESTING = 8
MAX_NAMED_FILE_BYTES = 50_000_000
MAX_FILES = 50
_TYPE_MEANT = {
    "rest": "wait",
    "pause": "wait",
    "sleep": "wait",
    "loop": "cycle",
    "repeat": "cycle",
    "profile": "cycle",
}
# By a key that tells another kind of file: what to do with it.
_NOT_WORKFLOWS = {
    "devices": "Give a bench file with --bench.",
    "tests": "`sequencer qa sheet` checks a QA procedure, and `sequencer qa run` runs it.",
    "type": 'Start each step with "- ".',
}


@dataclass(frozen=True)
class Header:
    name: str | None = key("name", "text", "The workflow's title.")
    description: str = key("description", "text", "What it does, and what it needs.", default="")
    override_chemistry_limits: bool = key(
        "override_chemistry_limits", "flag", "Sets aside the chemistry's default limits.", default=False
    )
    simulate_on: str | None = key(
        "simulate_on", "text", "What `simulate` uses in place of a battery, as --source takes it."
    )
    version: int = key("version", "integer", "The version of the workflow language.", default=1, low=1)


@dataclass(frozen=True)
class Inclusion:
    workflow: str = key(
        "workflow", "text", "A file beside this one, or a bundled name.", default="", required=True
    )


class _TooLargeError(Exception):
    """Ends the reading at once, from any depth."""


@dataclass(frozen=True)
class Workflow:
    header: Header
    battery: Battery | None
    marking: Marking
    params: tuple[Param, ...]
    steps: tuple[Entry, ...]


class Reader:
    def __init__(
        self,
        recipe: Recipe,
        step_types: Mapping[str, type[StepType]],
        findings: Findings,
        vet_file: Callable[[str, Path, Place], None] | None = None,
    ) -> None:
        """`vet_file` is given each named file's name, path and place before it is opened, and raises to refuse it."""
        self._recipe, self._step_types, self._findings = recipe, step_types, findings
        self._vet_file = vet_file
        self._step_count = 0
        self._including: list[str] = []
        self.files = dict(recipe.files)
        # Those of included workflows too.
        self.limits: list[Limit] = []
        # The ids of steps with a key that could not be read.
        self.faulty: set[str] = set()
        # The names of steps that could not be read at all; "*" for those of an included file.
        self.lost: set[str] = set()
        # The battery or a limit could not be read, so what seems unprotected may not be.
        self.setup_is_faulty = False
        self._trees: dict[str, Node] = {}
        self._real_path = cache(os.path.realpath)

    @cached_property
    def _owners(self) -> dict[str, str]:
        """By folded key, the step types that have it. This imports them all, so it is for errors only."""
        owners: dict[str, str] = {}
        for kind in self._step_types.values():
            for folded in map(fold, key_names(kind.SETTINGS)):
                owners[folded] = f"{owners[folded]}, {kind.TYPE}" if folded in owners else kind.TYPE
        return owners

    @cached_property
    def _type_names(self) -> list[str]:
        return [*(name for name in self._step_types if name != "profile"), "cycle", "include"]

    def read(self, given: Mapping[str, Scalar]) -> Workflow:
        recipe = self._recipe
        battery = parse_battery(recipe.battery, Place("--battery")) if recipe.battery else None
        try:
            return self._workflow(recipe.source, recipe.text, given, Scope(self._findings, battery), "")
        except _TooLargeError as error:
            raise InputError(str(error), Place(recipe.source)) from None

    def _workflow(
        self, source: str, text: str, given: Mapping[str, Scalar], outer: Scope, prefix: str
    ) -> Workflow:
        findings = self._findings
        if source not in self._trees:
            self._trees[source] = parse_yaml(text, source, findings)
        root = self._trees[source]
        if isinstance(root, Items):
            root = Table(root.place, (KeyValue("steps", root.place, root),))
        table = as_table(root, "a workflow is a list of steps, or it", '"steps:" followed by that list')
        if (version := table.get("version")) and keys_of(Header)["version"].read(
            version, outer
        ) > FORMAT_VERSION:
            raise InputError("is written for a newer Sequencer. Upgrade.", version.place)
        for telltale, remedy in _NOT_WORKFLOWS.items() if table.get("steps") is None else ():
            if table.get(telltale):
                raise InputError(f"this is not a workflow. {remedy}", table.place)
        known = [*key_names(Header), "battery", "params", "limits", "steps"]
        refuse_unknown(table, known, findings, dict.fromkeys(map(fold, LIMIT_KEYS), '"limits"'))
        params = read_params(meant_as(table, "params", known), given, findings)
        problems = {fold(param.name): param.problems for param in params}
        scope = Scope(
            findings, None, {param.name: param.value for param in params}, self._read_file, problems
        )
        own, marking, faults = read_battery(meant_as(table, "battery", known), scope, outer.battery)
        if own and outer.battery and not own.chemistry.charges_like(outer.battery.chemistry):
            report = findings.error if prefix else findings.warn
            report(
                Place(source), f"is written for {own.chemistry.title}, but the battery is {outer.battery}."
            )
        scope = replace(
            scope, battery=outer.battery or own, battery_problems=outer.battery_problems or faults
        )
        for param in params:
            problems[fold(param.name)] = param.problems or range_problems(param, scope)
            findings.extend(problems[fold(param.name)])
        header = read_settings(Header, table, scope)
        if prefix and header.override_chemistry_limits:
            findings.warn(Place(source), "override_chemistry_limits counts only in the main workflow.")
        errors_before = findings.error_count
        self.limits += read_limits(meant_as(table, "limits", known), scope, "the workflow's")
        self.setup_is_faulty |= bool(faults) or findings.error_count > errors_before
        self._including.append(source)
        try:
            steps = self._steps(table, scope, prefix)
        finally:
            self._including.pop()
        return Workflow(header, scope.battery, marking, tuple(params), steps)

    def _steps(self, owner: Table, scope: Scope, prefix: str) -> tuple[Entry, ...]:
        node = meant_as(owner, "steps")
        if not isinstance(node, Items) or not node.items:
            message = '"steps" must be a list of one or more steps, each starting with "- type:".'
            self._findings.error((node or owner).place, message)
            self.lost.add("*")
            return ()
        if prefix.count(".") > MAX_NESTING:
            raise InputError(f"steps are nested more than {MAX_NESTING} deep. Flatten them.", node.place)
        entries = []
        for number, item in enumerate(node.items, 1):
            self._step_count += 1
            if self._step_count > MAX_STEPS:
                raise _TooLargeError(f"has more than {MAX_STEPS} steps, with those it includes. Use a cycle.")
            try:
                entries.append(self._entry(f"{prefix}{number}", item, scope))
            except InputError as error:
                self._findings.extend(error.problems)
                name = item.get("name") if isinstance(item, Table) else None
                has_others = isinstance(item, Table) and (item.get("steps") or item.get("workflow"))
                self.lost.add("*" if has_others else getattr(name, "text", None) or "")
        return tuple(entries)

    def _entry(self, id: str, node: Node, scope: Scope) -> Entry:
        table = self._edited(id, as_table(node, "a step", "{type: wait, timeout: 30 min}"))
        if (type_node := table.get("type")) is None:
            if glued := next((entry for entry in table.entries if entry.key.startswith("type:")), None):
                raise InputError(f'unknown key "{glued.key}". Put a space after the colon.', glued.place)
            raise InputError(
                f'this step has no "type". Add one of: {", ".join(self._type_names)}.', table.place
            )
        typed = scope.text(type_node, '"type"')
        # Listing every type means searching for plug-ins, which is slow.
        is_exact = typed in ("cycle", "include") or (typed != "profile" and typed in self._step_types)
        name = (
            typed
            if is_exact
            else next((name for name in self._type_names if fold(name) == fold(typed)), None)
        )
        if name is None:
            remedy = suggest(_TYPE_MEANT.get(fold(typed), typed), self._type_names)
            raise InputError(f'unknown step type "{typed}". {remedy}', type_node.place)
        if name == "include":
            return self._include(id, table, scope)
        if name == "cycle" and table.get("profile") is None:
            errors_before = self._findings.error_count
            inside = dict.fromkeys(map(fold, key_names(Ends, Verdict)), "the steps inside a cycle")
            refuse_unknown(
                table, ["type", "steps", "profile", *key_names(Heading, Repeat)], self._findings, inside
            )
            heading, repeat = read_settings(Heading, table, scope), read_settings(Repeat, table, scope)
            if self._findings.error_count > errors_before:
                self.faulty.add(id)
            return Loop(id, heading, self._steps(table, scope, f"{id}."), repeat, table.place)
        return self._step(id, self._step_types["profile" if name == "cycle" else name], table, scope)

    def _step(self, id: str, kind: type[StepType], table: Table, scope: Scope) -> StepPlan[Any]:
        errors_before = self._findings.error_count
        known = ["type", *key_names(kind.SETTINGS, Ends, Heading, Verdict)]
        if {fold(entry.key) for entry in table.entries} - set(map(fold, known)):
            refuse_unknown(table, known, self._findings, self._owners)
        plan: StepPlan[Any] = StepPlan(
            id,
            kind,
            read_settings(Heading, table, scope),
            read_settings(kind.SETTINGS, table, scope),
            read_settings(Ends, table, scope),
            read_settings(Verdict, table, scope).expect,
            table.place,
            {name: node.place for name in known if (node := table.get(name))},
        )
        if self._findings.error_count > errors_before:
            self.faulty.add(id)
        return plan

    def _include(self, id: str, table: Table, scope: Scope) -> Loop:
        refuse_unknown(table, ["type", "params", *key_names(Inclusion, Heading)], self._findings)
        heading, name = read_settings(Heading, table, scope), read_settings(Inclusion, table, scope).workflow
        if not name:
            self.lost.add("*")
            return Loop(id, heading, (), Repeat(), table.place, included="?")
        place = (table.get("workflow") or table).place
        source, text = self._read_file(name, place)
        if self._real_path(source) in map(self._real_path, self._including):
            raise InputError(f'"{name}" includes itself. Use a cycle step to repeat.', place)
        params = meant_as(table, "params")
        entries = (
            as_table(params, '"params"', "{rate: 0.5 C}").entries if params and not is_empty(params) else ()
        )
        given = {
            entry.key: Scalar(entry.value.place, scope.text(entry.value, f'"{entry.key}"'))
            for entry in entries
        }
        inner = self._workflow(source, text, given, scope, f"{id}.")
        if inner.battery and not scope.battery and not scope.battery_problems:
            self._findings.error(place, f'"{name}" is for a battery ({inner.battery}). Name it here too.')
            self.setup_is_faulty = True
        return Loop(id, heading, inner.steps, Repeat(), table.place, included=name)

    def _edited(self, id: str, table: Table) -> Table:
        edits = self._recipe.edits.get(id, {})
        kept = [entry for entry in table.entries if fold(entry.key) not in map(fold, edits)]
        added = [KeyValue(name, Place("set"), Scalar(Place("set"), text)) for name, text in edits.items()]
        return Table(table.place, (*kept, *added))

    def _read_file(self, name: str, place: Place) -> tuple[str, str]:
        beside = Path(self._including[-1]).parent
        source = (beside / name).as_posix()
        if source not in self.files:
            if self._vet_file:
                self._vet_file(name, beside / name, place)
            if len(self.files) >= MAX_FILES:
                raise _TooLargeError(f"names more than {MAX_FILES} files. Join some of them.")
            self.files[source] = read_text(locate(name, beside=beside, place=place), MAX_NAMED_FILE_BYTES)
        return source, self.files[source]
