"""Mermaid drawings of a plan, and of a state table."""

import re
from collections.abc import Sequence

from sequencer.workflow.outline import title
from sequencer.workflow.plan import Entry, Loop, Plan

# The ways out of what has been drawn so far: a node, and the label of its arrow.
_Exits = list[tuple[str, str]]


def flowchart(plan: Plan) -> str:
    chart = _Chart()
    chart.lines.append(f"start([{_label(plan.name)}])")
    exits = chart.entries(plan.steps, [("start", "")])
    chart.lines.append('finish(["done"])')
    chart.join(exits, "finish")
    # Arrows come last: one that is written inside a subgraph pulls both its nodes into it.
    return "\n    ".join(["flowchart TD", *chart.lines, *chart.arrows])


def state_diagram(table: Sequence[tuple[str, str | tuple[str, ...], str]], initial: str) -> str:
    """Rows are trigger, from, to. "*" is any state."""
    lines = [f"[*] --> {initial}"]
    if any(origin == "*" for _, origin, _ in table):
        lines.append('state "any state" as any_state')
    for trigger, origin, to in table:
        origins = ("any_state" if origin == "*" else origin,) if isinstance(origin, str) else origin
        lines += [f"{state} --> {to}: {trigger}" for state in origins]
    left = {state for _, origin, _ in table for state in ((origin,) if isinstance(origin, str) else origin)}
    lines += [f"{to} --> [*]" for to in dict.fromkeys(to for _, _, to in table) if _is_final(to, left)]
    return "\n    ".join(["stateDiagram-v2", *lines])


def _is_final(state: str, left: set[str]) -> bool:
    # A step leaves any state when an end condition holds, so only "done" is final there.
    return state == "done" if "*" in left else state not in left


class _Chart:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.arrows: list[str] = []

    def join(self, exits: _Exits, to: str) -> None:
        self.arrows += [f"{node} -->{f'|{_label(text)}|' if text else ''} {to}" for node, text in exits]

    def entries(self, entries: tuple[Entry, ...], exits: _Exits) -> _Exits:
        for entry in entries:
            node, around = _node(entry), []
            if entry.heading.condition:
                self.lines.append(f"{node}_if{{{_label(f'if {entry.heading.condition}')}}}")
                self.join(exits, f"{node}_if")
                exits, around = [(f"{node}_if", "yes")], [(f"{node}_if", "no")]
            if isinstance(entry, Loop):
                exits = self._loop(entry, exits) + around
            else:
                settings = filter(None, str(entry).split(", "))
                self.lines.append(f"{node}[{_label(f'{entry.id}. {title(entry)}', *settings)}]")
                self.join(exits, node)
                exits = [(node, ""), *around]
        return exits

    def _loop(self, loop: Loop, exits: _Exits) -> _Exits:
        node, first_line = _node(loop), len(self.lines)
        heading = f"{loop.id}. {title(loop)} {loop.included or ''}"
        self.lines.append(f"subgraph {node} [{_label(heading)}]")
        exits = self.entries(loop.steps, exits)
        if not loop.included:
            self.lines.append(f"{node}_again{{{{{_label(*(str(loop) or 'times 1').split(', '))}}}}}")
            self.join(exits, f"{node}_again")
            self.join([(f"{node}_again", "again")], _way_in(loop.steps[0]))
            exits = [(f"{node}_again", "done")]
        self.lines[first_line + 1 :] = [f"    {line}" for line in self.lines[first_line + 1 :]]
        self.lines.append("end")
        return exits


def _node(entry: Entry) -> str:
    return f"s{entry.id.replace('.', '_')}"


def _way_in(entry: Entry) -> str:
    if entry.heading.condition:
        return f"{_node(entry)}_if"
    return _way_in(entry.steps[0]) if isinstance(entry, Loop) else _node(entry)


def _label(*lines: str) -> str:
    """Users' text must not be read as Mermaid, Markdown or HTML."""
    safe = (
        re.sub(r'["#<>&`%*|\\$]', lambda sign: f"#{ord(sign[0])};", " ".join(line.split())) for line in lines
    )
    return f'"{"<br>".join(safe)}"'
