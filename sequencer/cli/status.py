"""`sequencer status`."""

import argparse
from datetime import datetime

from sequencer.cli import live_flags
from sequencer.cli.output import COMPLETED, print_json, say, table
from sequencer.cli.progress import clock, status_line
from sequencer.station.live.client import live_runs
from sequencer.station.live.interrupted import interrupted_runs
from sequencer.station.live.rolls import UNFINISHED

EXAMPLES = ("sequencer status", "sequencer status --channel a --json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_flags.add_choice(parser)


def run(args: argparse.Namespace) -> int:
    unfinished, live = UNFINISHED.entries(), live_runs()
    views = live_flags.chosen(args, live)
    interrupted = live_flags.chosen(args, interrupted_runs(unfinished, live))
    if not views:
        say(
            args,
            "No such run is live. `sequencer status` shows those that are." if live else "No run is live.",
        )
    for view in views:
        left = f", up to about {clock(view['time_left_s'])} left" if view["time_left_s"] else ""
        say(args, f"{view['channel']}: {view['serial'] or view['name']}{left}. Data: {view['run']}")
        age_s = view["reading_age_s"] if view["state"] == "reconnecting" else None
        say(args, f"  {status_line(view)}" + (f"  (last read {clock(age_s)} ago)" if age_s else ""))
        if view["state"] == "waiting_to_start":
            start = datetime.fromtimestamp(view["start_at_unix_s"])
            say(args, f"  Starts at {start:%Y-%m-%d %H:%M}. `sequencer continue` starts it now.")
        if view["cells"]:
            say(args, _cell_table(view["cells"]))
        if view["question"]:
            say(args, f"  Asks: {view['question']} Answer with `sequencer continue [--answer TEXT]`.")
        if view["alarm"]:
            say(args, f"  {view['alarm']}")
    for view in interrupted:
        say(args, f"{view['channel']}: {view['serial'] or view['name']}, INTERRUPTED. Data: {view['run']}")
        say(args, f"  {view['reason'][:1].upper()}{view['reason'][1:]}")
    if interrupted:
        say(
            args,
            "`sequencer resume --all` goes on with the interrupted runs; `sequencer stop RUN` gives one up.",
        )
    print_json(args, {"runs": views, "interrupted": interrupted})
    return COMPLETED


def _cell_table(cells: list[dict[str, float]]) -> str:
    rows = [["  Cell", "V", "°C", "Bypass"]]
    for number, cell in enumerate(cells, 1):
        temperature = "" if cell["temperature_c"] is None else f"{cell['temperature_c']:.1f}"
        bypass = f"on for {clock(cell['bypass_s'])}" if cell["bypassed"] else "off"
        rows.append([str(number), f"{cell['voltage_v']:.3f}", temperature, bypass])
    return table(rows, frozenset({0, 1, 2}))
