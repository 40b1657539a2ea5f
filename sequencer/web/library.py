"""The workflows that the page offers, the user's and the bundled ones, and the values saved for them."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sequencer.station.system import home
from sequencer.steps.registry import step_types
from sequencer.web.access.logins import ForbiddenError
from sequencer.web.folders import Folders, NotFoundError, inside, yaml_file, yaml_names
from sequencer.web.state_file import read_state, write_state, write_whole
from sequencer.workflow.document import Scalar, read_yaml
from sequencer.workflow.param_files import param_file_text, read_param_file
from sequencer.workflow.plan import Plan
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.reading import Reader, Workflow
from sequencer.workflow.recipe import Recipe, bundled, bundled_folder
from sequencer.workflow.rig import Rig

_MODEL_SOURCE = re.compile(r"panel(-day)?(:[^:/\\]+:[^:/\\]+)?|dc:[^:/\\]+:[^:/\\]+")


@dataclass(frozen=True)
class Choices:
    """What was last typed for a workflow."""

    params: Mapping[str, str] = field(default_factory=dict)
    battery: str | None = None
    brand: str = ""
    model: str = ""


class Library:
    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._choices_path = home() / "web-choices.json"

    def own_names(self) -> list[str]:
        return yaml_names(self._folders.workflows)

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.own_names(), *bundled()]))

    def recipe(self, name: str) -> Recipe:
        """The user's own goes before a bundled one of its name."""
        path = yaml_file(self._folders.workflows, name)
        if not path.is_file():
            if path.stem not in bundled():
                raise NotFoundError(f'There is no workflow "{name}". {suggest(name, self.names())}')
            path = bundled()[path.stem]
        return Recipe(str(path), read_yaml(path))

    def draft(self, text: str) -> Recipe:
        """Text that has not been saved, as if it lay among the user's own."""
        return Recipe(str(self._folders.workflows / "(editor)"), text)

    def save(self, name: str, text: str) -> str:
        path = yaml_file(self._folders.workflows, name)
        write_whole(path, text)
        return path.stem

    def read(self, recipe: Recipe) -> Workflow | None:
        """As far as it can be read. Raises ForbiddenError if it names a file outside our folders."""
        trespasses: list[ForbiddenError] = []

        def vet_file(name: str, path: Path, place: Place) -> None:
            """A workflow names other files, and the messages about those quote them."""
            if not self._allows(path):
                message = f'"{name}" is outside the folder of workflows. Copy it there, and name it alone.'
                trespasses.append(ForbiddenError(message, place))
                raise trespasses[-1]

        reader, workflow = Reader(recipe, step_types(), Findings(), vet_file), None
        with contextlib.suppress(InputError):
            workflow = reader.read({name: Scalar(Place(name), text) for name, text in recipe.params.items()})
        if trespasses:
            raise trespasses[-1]
        return workflow

    def _allows(self, path: Path) -> bool:
        for root in (self._folders.workflows, bundled_folder().resolve()):
            with contextlib.suppress(ForbiddenError):
                return bool(inside(root, str(path)))
        return False

    def plan(self, recipe: Recipe, rig: Rig) -> Plan:
        self.read(recipe)
        plan = make_plan(recipe, rig, step_types(), {name: Place(name) for name in recipe.params})
        if rig.use == "simulate" and plan.simulate_on and not _MODEL_SOURCE.fullmatch(plan.simulate_on):
            for name in (plan.simulate_on, plan.simulate_on.rpartition("#")[0]):
                inside(self._folders.workflows, name)
        return plan

    def param_sets(self) -> list[str]:
        return yaml_names(self._folders.params)

    def load_params(self, name: str) -> dict[str, str]:
        path = yaml_file(self._folders.params, name)
        return {key: value.text or "" for key, value in read_param_file(path).items()}

    def save_params(self, name: str, values: Mapping[str, str]) -> None:
        write_whole(yaml_file(self._folders.params, name), param_file_text(values))

    def last_choices(self) -> dict[str, Choices]:
        """By workflow, the latest last."""
        try:
            return {name: Choices(**one) for name, one in read_state(self._choices_path, "workflows").items()}
        except (InputError, TypeError):
            return {}

    def remember(self, name: str, choices: Choices) -> None:
        kept = {other: one for other, one in self.last_choices().items() if other != name} | {name: choices}
        with contextlib.suppress(InputError):
            write_state(self._choices_path, "workflows", {key: asdict(one) for key, one in kept.items()})
