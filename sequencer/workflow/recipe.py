"""All that it takes to make a plan again. A run stores it, so it resumes even after the files have changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from sequencer.workflow.document import read_yaml
from sequencer.workflow.problems import InputError, Place, suggest


@dataclass(frozen=True)
class Recipe:
    # The workflow's path as given, for messages and for finding the files that it names.
    source: str
    text: str
    # The text of each file that it names. Making a plan fills this in.
    files: Mapping[str, str] = field(default_factory=dict)
    params: Mapping[str, str] = field(default_factory=dict)
    # As CHEMISTRY:CELLS:CAPACITY; it replaces the workflow's.
    battery: str | None = None
    # Changes made during the run: by step id, then by key.
    edits: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def bundled_folder() -> Path:
    spec = find_spec("workflows")
    if spec and spec.origin and (Path(spec.origin).parent / "hybrid-module.yaml").is_file():
        return Path(spec.origin).parent
    # A folder of the user's own that is also called "workflows" is in the way.
    return Path(__file__).resolve().parents[2] / "workflows"


def bundled(kind: str = "") -> dict[str, Path]:
    """The bundled workflows by name; or, with `kind`, the bundled "benches" or "procedures"."""
    return {path.stem: path for path in sorted((bundled_folder() / kind).glob("*.yaml"))}


def locate(name: str, kind: str = "", *, beside: Path = Path(), place: Place | None = None) -> Path:
    """A path, or failing that a bundled name."""
    path = beside / name
    try:
        if path.exists() and not (path.is_dir() and name in bundled(kind)):
            return path
    except (OSError, ValueError):
        pass
    if name in bundled(kind):
        return bundled(kind)[name]
    remedy = (
        "Check the name and the folder." if path.suffix or not bundled(kind) else suggest(name, bundled(kind))
    )
    raise InputError(f'there is no file "{path}", and nothing bundled has that name. {remedy}', place)


def read_recipe(workflow: str, params: Mapping[str, str] | None = None, battery: str | None = None) -> Recipe:
    path = locate(workflow)
    return Recipe(str(path), read_yaml(path), params=dict(params or {}), battery=battery)
