"""Checked values out of the plain mappings that a YAML file or a web form gives."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any

from devices.errors import RefusedError

# Keys and list positions, from the top of the backup down to a value.
Where = tuple[str | int, ...]


class BackupError(RefusedError):
    """Nothing was written. `problems` holds each faulty value's path in the backup, and what is wrong."""

    def __init__(self, problems: list[tuple[Where, str]]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(message for _, message in problems))


class Section:
    """One mapping of a backup. A faulty value is noted in `problems`, and read as None."""

    def __init__(
        self,
        value: object,
        keys: Collection[str],
        title: str,
        where: Where,
        problems: list[tuple[Where, str]],
    ) -> None:
        self.values: Mapping[Any, Any] = value if isinstance(value, Mapping) else {}
        self._title, self._where, self._problems = title, where, problems
        if not isinstance(value, Mapping):
            problems.append((where, f"{title} must be keys with values. The keys are: {', '.join(keys)}."))
        for key in self.values:
            if key not in keys:
                near = difflib.get_close_matches(str(key), keys, n=1)
                advice = f'Did you mean "{near[0]}"?' if near else f"Use: {', '.join(keys)}."
                self.refuse(key, f'unknown key "{key}". {advice}')

    def refuse(self, key: str, message: str) -> None:
        self._problems.append(((*self._where, key), f"{self._title}: {message}"))

    def require(self, *keys: str) -> None:
        for key in keys:
            if self.values.get(key) is None:
                self.refuse(key, f"{key} is missing. Add it.")

    def number(self, key: str, least: float, most: float) -> float | None:
        value = self.values.get(key)
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
            self.refuse(key, f'{key} is "{value}". Give a number from {least:g} to {most:g}, with no unit.')
            return None
        return float(value)

    def whole(self, key: str, least: int, most: int) -> int | None:
        value = self.number(key, least, most)
        if value is not None and not value.is_integer():
            self.refuse(key, f"{key} is {value:g}. Give a whole number.")
            return None
        return None if value is None else int(value)

    def flag(self, key: str) -> bool:
        value = self.values.get(key, False)
        if not isinstance(value, bool):
            self.refuse(key, f'{key} is "{value}". Give true or false.')
        return value is True
