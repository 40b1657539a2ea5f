"""The flags that choose among the live runs."""

import argparse
from pathlib import Path
from typing import Any

from sequencer.cli import flags
from sequencer.record.store import run_folder
from sequencer.station.live.client import Client, address_file, live_runs
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import locate


def add_choice(parser: argparse.ArgumentParser, *, positional: bool = True) -> None:
    if positional:
        parser.add_argument(
            "run",
            metavar="RUN",
            nargs="?",
            help="a run's folder, serial number or channel, if several are live",
        )
    parser.add_argument("--bench", metavar="BENCH", help="only the runs on this bench")
    parser.add_argument("--channel", metavar="NAME", help="only the run on this channel")
    flags.add_json(parser)
    flags.add_yes(parser)


def bench_path(args: argparse.Namespace) -> Path | None:
    """A file or a bundled name, as `run` takes it; but a run outlives its file, so that need not be there."""
    if args.bench is None:
        return None
    try:
        return locate(args.bench, "benches").resolve()
    except InputError:
        return Path(args.bench).resolve()


def chosen(args: argparse.Namespace, views: list[dict[str, Any]]) -> list[dict[str, Any]]:
    def is_named(view: dict[str, Any]) -> bool:
        folder = Path(view["run"])
        return (
            args.run in (None, view["serial"], folder.name) or run_folder(Path(args.run)).resolve() == folder
        )

    bench = bench_path(args)
    # A serial number such as 3 comes before a channel of that name.
    named = list(filter(is_named, views)) or [view for view in views if view["channel"] == args.run]
    return [
        view
        for view in named
        if args.channel in (None, view["channel"]) and bench in (None, Path(view["bench"]))
    ]


def the_one(args: argparse.Namespace) -> dict[str, Any]:
    views = chosen(args, live_runs())
    if not views:
        raise InputError("no such run is live. `sequencer status` shows those that are.")
    if len(views) > 1:
        names = ", ".join(f"{view['channel']} ({view['serial'] or Path(view['run']).name})" for view in views)
        raise InputError(f"several runs are live: {names}. Name one by its channel, serial number or folder.")
    return views[0]


def ask(view: dict[str, Any], command: str, **arguments: Any) -> Any:
    with Client(address_file(Path(view["bench"]))) as client:
        return client.ask(command, run=view["run"], **arguments)
