"""From a procedure's file to a checked procedure, or to the list of all its problems."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

from sequencer.engine.results import StepResult
from sequencer.qa.criterion_reading import read_phrases, read_prose
from sequencer.qa.fact_names import names_a_step, spelt
from sequencer.qa.procedure import FORMAT_VERSION, Automatic, Procedure, Row, RunSpec, Section
from sequencer.qa.row_reading import RowReader
from sequencer.steps.registry import step_types
from sequencer.workflow.battery import parse_battery
from sequencer.workflow.document import Items, Node, Scalar, Table, parse_yaml, read_yaml
from sequencer.workflow.keys import Scope, as_table, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.params import range_problems, read_params
from sequencer.workflow.plan import Plan
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.recipe import Recipe, locate
from sequencer.workflow.rig import Rig


def _read_names(node: Node, scope: Scope) -> str:
    return ", ".join(read_phrases(node, scope))


@dataclass(frozen=True)
class _Header:
    title: str = key("title", read_prose, "what the sheet is called.", default="", required=True)
    author: str = key("author", _read_names, "Who wrote it.", default="")
    testers: str = key("testers", _read_names, "Who is to run it.", default="")
    witness: str = key("witness", _read_names, "Who is to witness it.", default="")
    description: str = key("description", read_prose, "What it proves.", default="")
    setup: str = key("setup", read_prose, "How the bench is set up.", default="")
    bench: str | None = key("bench", "text", "The bench to emulate when none is given.")
    battery: str | None = key("battery", "text", "As nimh:6:6.5Ah; it replaces the workflows' own.")
    allow_injection: bool = key("allow_injection", "flag", "Rows may override readings.", default=False)


@dataclass(frozen=True)
class _SectionKeys:
    title: str = key("title", read_prose, "what the test is called.", default="", required=True)
    precondition: str = key("precondition", read_prose, "What must be so before it begins.", default="")
    skip_after_failure: bool = key(
        "skip_after_failure", "flag", "Not run if an earlier test failed.", default=False
    )


def load_procedure(
    name: str, params: Mapping[str, str] | None = None, battery: str | None = None
) -> Procedure:
    """A path, or a bundled name."""
    path = locate(name, "procedures")
    procedure = parse_procedure(read_yaml(path), path, params or {}, battery, {})
    _check_workflows(procedure)
    return procedure


def parse_procedure(
    text: str, path: Path, params: Mapping[str, str], battery: str | None, pinned: Mapping[str, str]
) -> Procedure:
    """Its workflows are not planned, so a record can be signed though a file that they name has gone."""
    findings = Findings()
    root = as_table(parse_yaml(text, str(path), findings), "a procedure", '"title: …" and "tests: …"')
    if root.get("steps") and not root.get("tests"):
        raise InputError("is a workflow, not a procedure. Name it in a row, with run:.", Place(str(path)))
    version = root.get("version")
    if version and Scope(findings).text(version, '"version"') != str(FORMAT_VERSION):
        raise InputError(f"only version {FORMAT_VERSION} is known. Upgrade Sequencer.", version.place)
    refuse_unknown(root, [*key_names(_Header), "version", "params", "runs", "tests"], findings)
    given = {name: Scalar(Place("--set"), value) for name, value in params.items()}
    declared = read_params(root.get("params"), given, findings)
    values = {param.name: param.value for param in declared}
    header = read_settings(_Header, root, Scope(findings, params=values))
    where = Place("--battery") if battery else (root.get("battery") or root).place
    battery = battery or header.battery
    scope = Scope(findings, parse_battery(battery, where) if battery else None, values)
    for param in declared:
        findings.extend(() if param.problems else range_problems(param, scope))
    reader = RowReader(path, scope, pinned, header.allow_injection)
    for entry in as_table(runs, '"runs"', "{idle: rest.yaml}").entries if (runs := root.get("runs")) else ():
        try:
            reader.name_run(entry)
        except InputError as error:
            findings.extend(error.problems)
    tests = _read_tests(root, reader, scope)
    findings.raise_errors()
    return Procedure(
        **vars(replace(header, battery=battery)),
        source=str(path),
        text=text,
        params=values,
        workflows=reader.workflows,
        tests=tests,
    )


def recipe_of(spec: RunSpec, procedure: Procedure) -> Recipe:
    return Recipe(spec.source, procedure.workflows[spec.workflow], {}, spec.params, procedure.battery)


def _entries(table: Table, name: str, findings: Findings) -> tuple[Node, ...]:
    node = table.get(name)
    if isinstance(node, Items) and node.items:
        return node.items
    findings.error(
        (node or table).place, f'"{name}" must be a list of one or more, each after a dash. Add it.'
    )
    return ()


def _read_tests(root: Table, reader: RowReader, scope: Scope) -> tuple[Section, ...]:
    tests, findings = [], scope.findings
    for number, node in enumerate(_entries(root, "tests", findings), 1):
        if not isinstance(node, Table):
            findings.error(node.place, 'a test needs a "title" and "rows". Add them.')
            continue
        refuse_unknown(node, [*key_names(_SectionKeys), "rows"], findings)
        keys, rows = read_settings(_SectionKeys, node, scope), []
        for count, row in enumerate(_entries(node, "rows", findings), 1):
            try:
                rows.append(reader.row(row, f"{number}.{count}"))
            except InputError as error:
                findings.extend(error.problems)
        tests.append(Section(number, keys.title, keys.precondition, keys.skip_after_failure, tuple(rows)))
    return tuple(tests)


def _check_workflows(procedure: Procedure) -> None:
    """A slip in the last row's workflow shows now, and not after hours on the bench."""
    findings = Findings()
    planned: dict[str, Plan | InputError] = {}
    for row in procedure.rows():
        plans = []
        for spec in row.specs:
            if (which := f"{spec.workflow} {spec.params}") not in planned:
                places = dict.fromkeys(spec.params, spec.place or Place(procedure.source))
                try:
                    planned[which] = make_plan(recipe_of(spec, procedure), Rig(), step_types(), places)
                except InputError as error:
                    planned[which] = error
            if isinstance(plan := planned[which], Plan):
                plans.append(plan)
            elif not _expects_refusal(row):
                findings.extend(problem for problem in plan.problems if problem.severity == "error")
        if len(plans) == len(row.specs):
            _check_results(row, plans, findings)
    findings.raise_errors()


def _expects_refusal(row: Row) -> bool:
    return any(isinstance(one, Automatic) and "refused" in str(one.that).lower() for one in row.criteria)


def _check_results(row: Row, plans: list[Plan], findings: Findings) -> None:
    common = [field.name for field in fields(StepResult)]
    results = {
        step.heading.name: [*common, *step.kind.RESULTS]
        for plan in plans
        for step in plan.step_plans()
        if step.heading.name
    }
    for that in (one.that for one in row.criteria if isinstance(one, Automatic) and one.that):
        for reference in filter(names_a_step, that.references):
            if (step := str(reference.step)) not in results:
                remedy = suggest(step, results) if results else 'Give the step a "name".'
                findings.error(that.place, f'the workflow has no step named "{step}". {remedy}')
            elif reference.field not in results[step]:
                remedy = suggest(reference.field, results[step])
                findings.error(that.place, f'"{spelt(reference)}" is not a result. {remedy}')
