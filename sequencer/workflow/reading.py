"""Reads a workflow's YAML into steps and loops. `planning` then checks them against the battery and the bench."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sequencer.workflow.battery import MAX_CELLS, Battery, Chemistry, find_chemistry, parse_battery
from sequencer.workflow.document import Entry as KeyValue
from sequencer.workflow.document import Items, Node, Scalar, Table, fold, parse_yaml
from sequencer.workflow.keys import Scope, as_table, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.limits import Limit, read_limits
from sequencer.workflow.params import Param, check_range, read_params
from sequencer.workflow.plan import Ends, Entry, Heading, Loop, Repeat, StepPlan, StepType, Verdict
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.recipe import Recipe, locate
from sequencer.workflow.text import read_text
from sequencer.workflow.units import Dimension

FORMAT_VERSION = 1
MAX_STEPS = 2000
MAX_NESTING = 8
MAX_NAMED_FILE_BYTES = 50_000_000


def _read_chemistry(node: Node, scope: Scope) -> Chemistry:
    return find_chemistry(scope.text(node, '"chemistry"'), node.place)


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


@dataclass(frozen=True)
class Workflow:
    header: Header
    battery: Battery | None
    marking: Marking
    params: tuple[Param, ...]
    steps: tuple[Entry, ...]


class Reader:
    def __init__(self, recipe: Recipe, step_types: Mapping[str, type[StepType]], findings: Findings) -> None:
        self._recipe, self._step_types, self._findings = recipe, step_types, findings
        self._step_count = 0
        self._including: list[str] = []
        self.files = dict(recipe.files)
        # Those of included workflows too.
        self.limits: list[Limit] = []
        # The ids of steps with a key that could not be read.
        self.faulty: set[str] = set()

    def read(self, given: Mapping[str, Scalar]) -> Workflow:
        recipe = self._recipe
        battery = parse_battery(recipe.battery, Place("--battery")) if recipe.battery else None
        return self._workflow(recipe.source, recipe.text, given, battery, "")

    def _workflow(
        self, source: str, text: str, given: Mapping[str, Scalar], battery: Battery | None, prefix: str
    ) -> Workflow:
        findings = self._findings
        root = parse_yaml(text, source, findings)
        if isinstance(root, Items):
            root = Table(root.place, (KeyValue("steps", root.place, root),))
        table = as_table(root, "a workflow is a list of steps, or it", '"steps:" followed by that list')
        header = read_settings(Header, table, Scope(findings))
        if header.version > FORMAT_VERSION:
            raise InputError(
                f"is written for a newer Sequencer (version {header.version}). Upgrade.", Place(source)
            )
        refuse_unknown(table, [*key_names(Header), "battery", "params", "limits", "steps"], findings)
        params = read_params(table.get("params"), given, findings)
        scope = Scope(findings, None, {param.name: param.value for param in params}, self._read_file)
        own, marking = self._battery(table.get("battery"), scope)
        if own and battery and own.chemistry != battery.chemistry:
            report = findings.error if prefix else findings.warn
            report(Place(source), f"is written for {own.chemistry.title}, but the battery is {battery}.")
        scope = replace(scope, battery=battery or own)
        for param in params:
            check_range(param, scope)
        self.limits += read_limits(table.get("limits"), scope, "the workflow's")
        self._including.append(source)
        steps = self._steps(table, scope, prefix)
        self._including.pop()
        return Workflow(header, scope.battery, marking, tuple(params), steps)

    def _battery(self, node: Node | None, scope: Scope) -> tuple[Battery | None, Marking]:
        if node is None:
            return None, Marking()
        if isinstance(node, Scalar):
            return parse_battery(scope.text(node, '"battery"'), node.place), Marking()
        table = as_table(node, '"battery"', "{chemistry: nimh, cells: 6, capacity: 6.5 Ah}")
        refuse_unknown(table, key_names(Rating, Marking), self._findings)
        rating, marking = read_settings(Rating, table, scope), read_settings(Marking, table, scope)
        if rating.chemistry and rating.cells and rating.capacity_ah:
            return Battery(rating.chemistry, rating.cells, rating.capacity_ah), marking
        return None, marking

    def _steps(self, owner: Table, scope: Scope, prefix: str) -> tuple[Entry, ...]:
        node = owner.get("steps")
        if not isinstance(node, Items) or not node.items:
            message = '"steps" must be a list of one or more steps, each starting with "- type:".'
            self._findings.error((node or owner).place, message)
            return ()
        if prefix.count(".") > MAX_NESTING:
            raise InputError(f"steps are nested more than {MAX_NESTING} deep. Flatten them.", node.place)
        entries = []
        for number, item in enumerate(node.items, 1):
            self._step_count += 1
            if self._step_count > MAX_STEPS:
                self._findings.error(
                    Place(self._recipe.source), f"has more than {MAX_STEPS} steps. Use a cycle."
                )
                break
            try:
                entries.append(self._entry(f"{prefix}{number}", item, scope))
            except InputError as error:
                self._findings.extend(error.problems)
        return tuple(entries)

    def _entry(self, id: str, node: Node, scope: Scope) -> Entry:
        table = self._edited(id, as_table(node, "a step", "{type: wait, timeout: 30 min}"))
        types = [*(name for name in self._step_types if name != "profile"), "cycle", "include"]
        if (type_node := table.get("type")) is None:
            raise InputError(f'this step has no "type". Add one of: {", ".join(types)}.', table.place)
        typed = scope.text(type_node, '"type"')
        name = next((name for name in types if fold(name) == fold(typed)), None)
        if name is None:
            raise InputError(f'unknown step type "{typed}". {suggest(typed, types)}', type_node.place)
        if name == "include":
            return self._include(id, table, scope)
        if name == "cycle" and table.get("profile") is None:
            refuse_unknown(table, ["type", "steps", "profile", *key_names(Heading, Repeat)], self._findings)
            heading, repeat = read_settings(Heading, table, scope), read_settings(Repeat, table, scope)
            return Loop(id, heading, self._steps(table, scope, f"{id}."), repeat, table.place)
        return self._step(id, self._step_types["profile" if name == "cycle" else name], table, scope)

    def _step(self, id: str, kind: type[StepType], table: Table, scope: Scope) -> StepPlan[Any]:
        errors_before = self._findings.error_count
        known = ["type", *key_names(kind.SETTINGS, Ends, Heading, Verdict)]
        refuse_unknown(table, known, self._findings)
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
        refuse_unknown(table, ["type", "workflow", "params", *key_names(Heading)], self._findings)
        if (node := table.get("workflow")) is None:
            raise InputError('an include step needs "workflow": a file or a bundled name.', table.place)
        name = scope.text(node, '"workflow"')
        source, text = self._read_file(name, node.place)
        if Path(source).resolve() in (Path(outer).resolve() for outer in self._including):
            raise InputError(f'"{name}" includes itself. Use a cycle step to repeat.', node.place)
        params = table.get("params")
        given = {
            entry.key: Scalar(entry.value.place, scope.text(entry.value, f'"{entry.key}"'))
            for entry in (as_table(params, '"params"', "{rate: 0.5 C}").entries if params else ())
        }
        inner = self._workflow(source, text, given, scope.battery, f"{id}.")
        if inner.battery and not scope.battery:
            self._findings.error(
                node.place, f'"{name}" is for a battery ({inner.battery}). Name it here too.'
            )
        return Loop(
            id, read_settings(Heading, table, scope), inner.steps, Repeat(), table.place, included=name
        )

    def _edited(self, id: str, table: Table) -> Table:
        edits = self._recipe.edits.get(id, {})
        kept = [entry for entry in table.entries if fold(entry.key) not in map(fold, edits)]
        added = [KeyValue(name, Place("set"), Scalar(Place("set"), text)) for name, text in edits.items()]
        return Table(table.place, (*kept, *added))

    def _read_file(self, name: str, place: Place) -> tuple[str, str]:
        beside = Path(self._including[-1]).parent
        source = (beside / name).as_posix()
        if source not in self.files:
            self.files[source] = read_text(locate(name, beside=beside, place=place), MAX_NAMED_FILE_BYTES)
        return source, self.files[source]
