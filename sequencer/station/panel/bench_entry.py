"""Writes one instrument's entry into a bench file. Every other byte of the file stays as it is."""

import copy
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.error import YAMLError

from devices.family import Family
from sequencer.station.bench import ONLY_CHANNEL, parse_bench, plain
from sequencer.station.files import replace_text
from sequencer.station.live.client import Client, ControlGoneError, address_file
from sequencer.station.panel.catalogue import family_named
from sequencer.workflow.document import fold, parse_yaml, read_yaml
from sequencer.workflow.problems import Findings, InputError, Place


def entries_of(path: Path) -> dict[str, dict[str, Any]]:
    """The devices as written, unchecked. A file that does not exist has none."""
    listed = _value(_document(read_yaml(path) if path.exists() else "", path), "devices")
    pairs = listed.items() if isinstance(listed, dict) else ()
    return {name: entry if isinstance(entry, dict) else {} for name, entry in pairs}


def folded(entry: Mapping[str, Any], family: Family) -> dict[str, Any]:
    """With each known key in its usual spelling."""
    known = {fold(name): name for name in ("driver", "port", "baud", *(o.name for o in family.options))}
    return {known.get(fold(name), name): value for name, value in entry.items()}


def entry_line(name: str, entry: Mapping[str, Any]) -> str:
    return f"{_inline(name)}: {_inline(entry)}"


def write_entry(path: Path, name: str, entry: Mapping[str, Any]) -> str:
    """Adds the entry, or sets these keys in the one of that name. Says what it did."""
    by_hand = f"It is left as it was. Put this under devices by hand: {entry_line(name, entry)}"
    if _is_live(path):
        raise InputError(f"must not change while runs are going on it. {by_hand}", Place(str(path)))
    others = entries_of(path)
    try:
        before = path.read_bytes().decode("utf-8") if path.exists() else ""
    except UnicodeError:
        raise InputError(f"is not in UTF-8. {by_hand}", Place(str(path))) from None
    changes: dict[tuple[str, ...], Any] = {("devices", name): entry}
    said = f'Added "{name}" to {path}.'
    if name in others:
        changes = {("devices", name, key): value for key, value in entry.items()}
        said = f'Updated "{name}" in {path}.'
    elif _value(_document(before, path), "channels") is not None:
        said += ' To use it, put it in one of the "channels".'
    elif _role(entry) in (wiring := {_role(one): other for other, one in others.items()}):
        # Two of a role need channels. What worked before goes on working as it did.
        changes["channels", ONLY_CHANNEL] = wiring
        said += f' The others are now channel "{ONLY_CHANNEL}"; to use this one, give it a channel.'
    text = before
    for keys, value in changes.items():
        if (changed := _changed(text, path, keys, value)) is None:
            raise InputError(
                f"is laid out in a way that cannot be added to safely. {by_hand}", Place(str(path))
            )
        text = changed
    if (problem := _problem(text, path)) and not _problem(before, path):
        raise InputError(f"would no longer load ({problem}) {by_hand}", Place(str(path)))
    replace_text(path, text)
    return said


def _is_live(path: Path) -> bool:
    try:
        Client(address_file(path)).close()
    except ControlGoneError:
        return False
    return True


def _problem(text: str, path: Path) -> str | None:
    try:
        parse_bench(text.replace("\r\n", "\n"), path)
    except InputError as error:
        return error.problems[0].message
    return None


def _role(entry: Mapping[str, Any]) -> str:
    return family_named(str(_value(entry, "driver"))).role


def _value(table: Mapping[str, Any], key: str) -> Any:
    return next((value for name, value in table.items() if fold(name) == fold(key)), None)


def _document(text: str, path: Path) -> dict[str, Any]:
    if not re.search(r"^[ \t]*(?!---)[^#\s\ufeff]", text.removeprefix("\ufeff"), re.MULTILINE):
        return {}
    findings = Findings()
    document = plain(parse_yaml(text.replace("\r\n", "\n"), str(path), findings))
    findings.raise_errors()
    if not isinstance(document, dict):
        raise InputError("is not a bench file. Name another.", Place(str(path)))
    return document


def _changed(text: str, path: Path, keys: tuple[str, ...], value: Any) -> str | None:
    """None unless the new text reads as the old one with just that value set: an alias could carry it further."""
    wanted = table = copy.deepcopy(_document(text, path))
    for key in keys[:-1]:
        spelt = next((name for name in table if fold(name) == fold(key)), key)
        table[spelt] = table.get(spelt) if isinstance(table.get(spelt), dict) else {}
        table = table[spelt]
    spelt = next((name for name in table if fold(name) == fold(keys[-1])), keys[-1])
    new = {key: str(one) for key, one in value.items()} if isinstance(value, Mapping) else str(value)
    if table.get(spelt) == new:
        return text
    table[spelt] = new
    try:
        changed = _spliced(text, keys, value)
        return changed if _document(changed, path) == wanted else None
    except (InputError, YAMLError):
        return None


def _spliced(text: str, keys: tuple[str, ...], value: Any) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    node, parent_key = YAML(typ="safe", pure=True).compose(text), None
    while keys and isinstance(node, nodes.MappingNode):
        pair = next((pair for pair in node.value if fold(str(pair[0].value)) == fold(keys[0])), None)
        if pair is None:
            break
        (parent_key, node), keys = pair, keys[1:]
    is_empty = node is None or node.value == ""
    if not keys:
        if is_empty and parent_key:
            at = text.index(":", parent_key.end_mark.index) + 1
            return f"{text[:at]} {_inline(value)}{text[at:]}"
        return text[: node.start_mark.index] + _inline(value) + text[node.end_mark.index :]
    if not (is_empty or isinstance(node, nodes.MappingNode)):
        return text
    if not is_empty and node.flow_style:
        for key in reversed(keys[1:]):
            value = {key: value}
        at = _end(node.value[-1]) if node.value else node.start_mark.index + 1
        return f"{text[:at]}{', ' * bool(node.value)}{entry_line(keys[0], value)}{text[at:]}"
    if not is_empty:
        column, after = node.value[0][0].start_mark.column, _end(node.value[-1])
    elif parent_key:
        column, after = parent_key.start_mark.column + 2, parent_key.end_mark.index
    else:
        column, after = 0, len(text)
    lines = [f"{' ' * (column + 2 * depth)}{_inline(key)}:" for depth, key in enumerate(keys)]
    at = text.find("\n", after - 1) + 1 or len(text)
    opening = newline if text[:at].strip("\ufeff") and not text[:at].endswith("\n") else ""
    return f"{text[:at]}{opening}{newline.join(lines)} {_inline(value)}{newline}{text[at:]}"


def _end(pair: Any) -> int:
    """Where its last character is. A block's own mark lies beyond the comments that follow it."""
    key, node = pair
    if isinstance(node, nodes.ScalarNode) or node.flow_style:
        return int(max(key.end_mark.index, node.end_mark.index if node.value != "" else 0))
    return _end(node.value[-1] if isinstance(node, nodes.MappingNode) else (key, node.value[-1]))


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(key)}: {_inline(one)}" for key, one in value.items()) + "}"
    text = str(value)
    is_plain = re.fullmatch(r"[\w/][\w./-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)
