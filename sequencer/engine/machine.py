"""What runs a table of transitions."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from transitions import Machine, State

# Each row is: trigger, from, to.
Table = Sequence[tuple[str, str | tuple[str, ...], str]]


class Stateful:
    """A subclass gives its table and sets `state`. A method `on_enter_STATE` is called on entering that state."""

    state: str

    @classmethod
    def table(cls) -> Table:
        raise NotImplementedError

    def trigger(self, name: str) -> bool:
        kind: type = type(self)
        return bool(_machine(kind).events[name].trigger(self))


@cache
def _machine(kind: type[Stateful]) -> Machine:
    """One for the class: one for each step would take a millisecond of a tick, and leave cycles to collect."""
    rows = [
        (trigger, [origin] if isinstance(origin, str) else list(origin), to)
        for trigger, origin, to in kind.table()
    ]
    names = dict.fromkeys(name for _, origins, to in rows for name in (*origins, to) if name != "*")
    states = [
        State(name, on_enter=[f"on_enter_{name}"] * hasattr(kind, f"on_enter_{name}")) for name in names
    ]
    edges: list[Any] = [[trigger, "*" if origins == ["*"] else origins, to] for trigger, origins, to in rows]
    return Machine(model=None, states=states, transitions=edges, initial=None, auto_transitions=False)
