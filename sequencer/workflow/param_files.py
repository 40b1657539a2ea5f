"""Files of parameter values, to keep a battery type's settings apart from the workflow."""

import io
from collections.abc import Mapping
from pathlib import Path

from ruamel.yaml import YAML

from sequencer.workflow.document import Scalar, Table, parse_yaml, read_yaml
from sequencer.workflow.keys import Key, Scope, as_table, refuse_unknown
from sequencer.workflow.problems import Findings, InputError, Place

FORMAT_VERSION = 1


def read_param_file(path: Path) -> dict[str, Scalar]:
    """As we save it, with `version` and `params`; or just the names and values."""
    findings = Findings()
    scope = Scope(findings)
    table = as_table(parse_yaml(read_yaml(path), str(path), findings), "a parameter file", "rate: 0.5 C")
    if isinstance(inner := table.get("params"), Table):
        if table.get("steps"):
            raise InputError(
                "is a workflow, not a parameter file. Save one with `check --save-params`.", Place(str(path))
            )
        version = table.get("version")
        if version and Key("version", "integer", "", 1).read(version, scope) > FORMAT_VERSION:
            raise InputError("is written for a newer Sequencer. Upgrade.", version.place)
        refuse_unknown(table, ["version", "params"], findings)
        table = inner
    values = {}
    for entry in table.entries:
        try:
            values[entry.key] = Scalar(entry.value.place, scope.text(entry.value, f'"{entry.key}"'))
        except InputError as error:
            findings.extend(error.problems)
    findings.raise_errors()
    return values


def param_file_text(values: Mapping[str, str]) -> str:
    stream = io.StringIO()
    YAML().dump({"version": FORMAT_VERSION, "params": dict(values)}, stream)
    return stream.getvalue()


def write_param_file(path: Path, values: Mapping[str, str]) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(param_file_text(values))
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}. Choose another name.", Place(str(path))
        ) from None
