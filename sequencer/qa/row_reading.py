"""Reads a procedure's rows, and finds the workflows that they name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sequencer.qa.criterion_reading import as_difference, filled, listed, quantity, read_criterion, read_prose
from sequencer.qa.procedure import (
    QUANTITIES,
    Action,
    Automatic,
    Comparison,
    End,
    Handiwork,
    Inject,
    Instruct,
    Judge,
    Launch,
    Row,
    RunSpec,
    Wait,
)
from sequencer.station.bench import ROLES, plain, yaml_text
from sequencer.workflow.document import Entry, Node, Scalar, Table, fold, read_yaml
from sequencer.workflow.keys import (
    Key,
    Scope,
    as_table,
    key,
    key_names,
    meant_as,
    read_settings,
    refuse_unknown,
)
from sequencer.workflow.problems import InputError, Place, suggest
from sequencer.workflow.recipe import locate
from sequencer.workflow.units import Dimension

_ROW_KEYS = ("procedure", "needs", "during", "check", "run", "do", "passes_if")
_LAUNCHES = ("check", "prepare", "start", "run")
_HANDIWORK = ("unplug", "plug", "power_cut", "leave_on")
_ENDS = ("stop", "kill_control")
_ACTIONS = (*_LAUNCHES, *_HANDIWORK, *_ENDS, "wait", "inject", "ask", "passes_if")
_CELL = Key("cell", "integer", "", 1, 999)


def _read_values(node: Node, scope: Scope) -> dict[str, str]:
    entries = as_table(node, '"set"', "{current: 2 A}").entries
    return {entry.key: read_prose(entry.value, scope) for entry in entries}


def _read_roles(node: Node, scope: Scope) -> tuple[str, ...]:
    return tuple(Key("role", "text", "", choices=ROLES).read(item, scope) for item in listed(node))


@dataclass(frozen=True)
class _RunKeys:
    workflow: Node | None = key("workflow", lambda node, _: node, "a file or a bundled name.", required=True)
    params: Mapping[str, str] | None = key("set", _read_values, "The workflow's parameters.")
    without: tuple[str, ...] = key("without", _read_roles, "Roles to take off the bench.", default=())
    via_file: bool = key("via_file", "flag", "Save the parameters, and load them again.", default=False)


class RowReader:
    def __init__(self, source: Path, scope: Scope, pinned: Mapping[str, str], allow_injection: bool) -> None:
        """`pinned` are workflows as a record keeps them. They hold, whatever has become of their files."""
        self._source, self._scope, self._allow_injection = source, scope, allow_injection
        self.workflows = dict(pinned)
        self._named: dict[str, RunSpec] = {}

    def name_run(self, entry: Entry) -> None:
        self._named[fold(entry.key)] = self._spec(entry.value)

    def row(self, node: Node, row_id: str) -> Row:
        scope = self._scope
        table = as_table(node, "a row", "{procedure: Look at the case., passes_if: It has no cracks.}")
        # A misspelt key is one slip, and is not also reported as all that follows from it.
        errors_before = scope.findings.error_count
        refuse_unknown(table, _ROW_KEYS, scope.findings)
        if (words := meant_as(table, "procedure", _ROW_KEYS)) is None:
            raise InputError('this row needs a "procedure": what is done, in words. Add it.', table.place)
        during = self._spec(named) if (named := table.get("during")) else None
        short = {fold(e.key): Table(e.place, (e,)) for e in table.entries}
        steps = listed(do) if (do := table.get("do")) else ()
        actions: list[Action] = []
        has_run, is_live = bool(during), bool(during)
        for step in filter(None, (short.get("check"), short.get("run"), *steps, short.get("passesif"))):
            try:
                actions.append(action := self._action(step))
                if scope.findings.error_count == errors_before:
                    _check_order(action, step.place, has_run=has_run, is_live=is_live)
                if isinstance(action, Launch | End):
                    has_run, is_live = True, action.how == "start"
            except InputError as error:
                scope.findings.extend(error.problems)
        needs = _read_roles(roles, scope) if (roles := table.get("needs")) else ()
        row = Row(row_id, read_prose(words, scope), during, tuple(actions), needs)
        if not row.criteria and scope.findings.error_count == errors_before:
            raise InputError('this row needs "passes_if": what must be so. Add it.', table.place)
        return row

    def _action(self, node: Node) -> Action:
        scope = self._scope
        if isinstance(node, Scalar) and fold(node.text or "") in map(fold, _ENDS):
            return End("stop" if fold(node.text or "") == "stop" else "kill_control")
        table = as_table(node, "an action", '"wait: 5 s"; or it is "stop" or "kill_control"')
        how: Any
        how, value = next(((name, given) for name in _ACTIONS if (given := table.get(name))), (None, None))
        if value is None:
            word = table.entries[0].key if table.entries else ""
            raise InputError(f'unknown action "{word}". {suggest(word, _ACTIONS)}', table.place)
        beside = (
            ["cell", "value", "above_lowest"] if how == "inject" else ["cell", "ask"] * (how in _HANDIWORK)
        )
        refuse_unknown(table, [how, *beside], scope.findings)
        cell = _CELL.read(number, scope) if (number := table.get("cell")) else None
        if how in _LAUNCHES:
            return Launch(how, self._spec(value))
        if how in _HANDIWORK:
            words = read_prose(own, scope) if (own := table.get("ask")) else None
            return Handiwork(how, scope.text(value, f'"{how}"'), cell, words)
        if how in _ENDS:
            return End(how)
        if how == "wait":
            return Wait(Key("wait", Dimension.TIME, "").read(value, scope))
        if how == "inject":
            return self._injection(table, value, cell)
        if how == "ask":
            return Instruct(read_prose(value, scope))
        return Judge(tuple(read_criterion(item, scope) for item in listed(value)))

    def _injection(self, table: Table, node: Node, cell: int | None) -> Inject:
        scope = self._scope
        if not self._allow_injection:
            raise InputError(
                'injection must be enabled. Add "allow_injection: true" at the top.', table.place
            )
        what = Key("inject", "text", "", choices=tuple(QUANTITIES)).read(node, scope)
        value, above = table.get("value"), table.get("above_lowest")
        if (given := value or above) is None or (value and above):
            raise InputError('"inject" needs "value" or "above_lowest". Give one.', table.place)
        if (cell and what == "current") or (above and not cell):
            raise InputError(
                '"above_lowest" needs a "cell", and a current has none. Correct it.', table.place
            )
        if (text := scope.text(given, "the value")).lower() == "real":
            return Inject(what, cell)
        number = quantity(text, QUANTITIES[what], given.place, scope)
        if above:
            return Inject(what, cell, above_lowest=as_difference(number, text))
        return Inject(what, cell, number)

    def _spec(self, node: Node) -> RunSpec:
        if not isinstance(node, Table) or node.get("steps"):
            return self._workflow(node)
        refuse_unknown(node, key_names(_RunKeys), self._scope.findings)
        keys = read_settings(_RunKeys, node, self._scope)
        if keys.workflow is None:
            raise InputError(self._scope.findings.in_order())
        base = self._workflow(keys.workflow)
        return replace(
            base,
            params={**base.params, **(keys.params or {})},
            without=(*base.without, *keys.without),
            via_file=keys.via_file or base.via_file,
            place=node.place,
        )

    def _workflow(self, node: Node) -> RunSpec:
        if not isinstance(node, Scalar):
            name = f"workflow at {node.place.line}.{node.place.column}"
            written = _filled_throughout(plain(node), self._scope)
            if isinstance(node, Table) and not node.get("name"):
                written = {"name": self._source.stem} | written
            self.workflows.setdefault(name, yaml_text(written))
            return RunSpec(name, f"{self._source}, {name}", place=node.place)
        name = self._scope.text(node, "a workflow")
        if named := self._named.get(fold(name)):
            return named
        try:
            path = locate(name, beside=self._source.parent, place=node.place)
        except InputError:
            if name not in self.workflows:
                raise
            path = self._source.parent / name
        if name not in self.workflows:
            self.workflows[name] = read_yaml(path)
        return RunSpec(name, str(path), place=node.place)


def _filled_throughout(value: Any, scope: Scope) -> Any:
    if isinstance(value, dict):
        return {name: _filled_throughout(inner, scope) for name, inner in value.items()}
    if isinstance(value, list):
        return [_filled_throughout(inner, scope) for inner in value]
    return value and filled(value, scope)


def _check_order(action: Action, place: Place, *, has_run: bool, is_live: bool) -> None:
    criteria = action.criteria if isinstance(action, Judge) else ()
    if not is_live and (isinstance(action, Inject | End) or any(isinstance(c, Comparison) for c in criteria)):
        raise InputError('this needs a live run. Give the row "during", or "start" one before it.', place)
    if not has_run and any(isinstance(one, Automatic) and not one.needs_eyes for one in criteria):
        raise InputError('there is nothing to judge yet. Give the row "run" or "check".', place)
