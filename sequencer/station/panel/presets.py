"""Named setpoints, kept in one YAML file in the user's own folder."""

from dataclasses import asdict
from pathlib import Path

from filelock import FileLock

from sequencer.station.bench import yaml_text
from sequencer.station.files import replace_text
from sequencer.station.panel.by_hand import Setpoints
from sequencer.station.system import home
from sequencer.steps.registry import step_types
from sequencer.workflow.battery import parse_battery
from sequencer.workflow.document import Node, fold, parse_yaml, read_yaml
from sequencer.workflow.keys import Scope, as_table, is_empty, key_names, refuse_unknown
from sequencer.workflow.limits import LIMIT_KEYS
from sequencer.workflow.plan import Ends
from sequencer.workflow.problems import Findings, InputError, Place, suggest

FORMAT_VERSION = 1


def presets_file() -> Path:
    return home() / "presets.yaml"


def load_presets() -> dict[str, Setpoints]:
    if not (path := presets_file()).exists():
        return {}
    findings = Findings()
    scope = Scope(findings)
    root = as_table(
        parse_yaml(read_yaml(path), str(path), findings), "this file", "{version: 1, presets: {}}"
    )
    version = root.get("version")
    if version is None or scope.text(version, '"version"') != str(FORMAT_VERSION):
        cause = f'does not have "version: {FORMAT_VERSION}". If a newer Sequencer wrote it, upgrade.'
        raise InputError(cause, (version or root).place)
    refuse_unknown(root, ["version", "presets"], findings)

    def texts(node: Node | None, what: str) -> dict[str, str]:
        entries = () if node is None or is_empty(node) else as_table(node, what, "{current: 2 A}").entries
        return {entry.key: scope.text(entry.value, f'"{entry.key}"') for entry in entries}

    presets = {}
    listed = root.get("presets")
    for entry in () if listed is None or is_empty(listed) else as_table(listed, '"presets"', "{}").entries:
        table = as_table(entry.value, f'"{entry.key}"', "{values: {current: 2 A}}")
        refuse_unknown(table, ["values", "battery", "limits"], findings)
        battery = table.get("battery")
        presets[entry.key] = Setpoints(
            texts(table.get("values"), '"values"'),
            scope.text(battery, '"battery"') if battery else None,
            texts(table.get("limits"), '"limits"'),
        )
    findings.raise_errors()
    return presets


def recall(name: str) -> Setpoints:
    presets = load_presets()
    return presets[_stored_name(name, presets)]


def save(name: str, setpoints: Setpoints) -> None:
    """Replaces one of that name. The values are checked when it is used, against that bench."""
    if not fold(name) or not name.isprintable() or name == "<<":
        raise InputError("a preset needs a name, in plain characters.")
    kinds = [step_types()[kind].SETTINGS for kind in ("charge", "discharge", "program")]
    for typed, known in ((setpoints.values, key_names(Ends, *kinds)), (setpoints.limits, list(LIMIT_KEYS))):
        if len(set(map(fold, typed))) < len(typed):
            raise InputError("a key is given twice. Keep one.")
        for key, value in typed.items():
            if fold(key) not in map(fold, known):
                raise InputError(f'unknown key "{key}". {suggest(key, dict.fromkeys(known))}')
            if not value.isprintable():
                raise InputError(f'the value of "{key}" holds a control character. Type it again.')
    if setpoints.battery:
        parse_battery(setpoints.battery, Place("--battery"))
    with _editing():
        others = {other: one for other, one in load_presets().items() if fold(other) != fold(name)}
        _store(others | {name.strip(): setpoints})


def delete(name: str) -> None:
    with _editing():
        presets = load_presets()
        del presets[_stored_name(name, presets)]
        _store(presets)


def _stored_name(name: str, presets: dict[str, Setpoints]) -> str:
    if stored := next((other for other in presets if fold(other) == fold(name)), None):
        return stored
    raise InputError(f'there is no preset "{name}". {suggest(name, presets)}')


def _editing() -> FileLock:
    return FileLock(home() / "presets.lock")


def _store(presets: dict[str, Setpoints]) -> None:
    listed = {
        name: {key: value for key, value in asdict(one).items() if value} for name, one in presets.items()
    }
    replace_text(presets_file(), yaml_text({"version": FORMAT_VERSION, "presets": listed}))
