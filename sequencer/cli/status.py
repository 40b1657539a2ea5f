"""`sequencer status`."""

import argparse

from sequencer.cli import live_flags
from sequencer.cli.output import COMPLETED, print_json, say, table
from sequencer.cli.progress import clock, status_line

EXAMPLES = ("sequencer status", "sequencer status --channel a --json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_flags.add_choice(parser)


def run(args: argparse.Namespace) -> int:
    views = live_flags.chosen(args)
    if not views:
        say(args, "No run is live.")
    for view in views:
        left = f", up to about {clock(view['time_left_s'])} left" if view["time_left_s"] else ""
        say(args, f"{view['channel']}: {view['serial'] or view['name']}{left}. Data: {view['run']}")
        say(args, f"  {status_line(view)}")
        if view["cells"]:
            say(args, _cell_table(view["cells"]))
        if view["question"]:
            say(args, f"  Asks: {view['question']} Answer with `sequencer continue [--answer TEXT]`.")
        if view["alarm"]:
            say(args, f"  {view['alarm']}")
    print_json(args, {"runs": views})
    return COMPLETED


def _cell_table(cells: list[dict[str, float]]) -> str:
    rows = [["  Cell", "V", "°C", "Bypass"]]
    for number, cell in enumerate(cells, 1):
        temperature = "" if cell["temperature_c"] is None else f"{cell['temperature_c']:.1f}"
        bypass = f"on for {clock(cell['bypass_s'])}" if cell["bypassed"] else "off"
        rows.append([str(number), f"{cell['voltage_v']:.3f}", temperature, bypass])
    return table(rows, frozenset({0, 1, 2}))
