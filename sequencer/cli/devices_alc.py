"""`sequencer devices alc`: an ALC charger's temperatures, database, settings and logger."""

import argparse
import contextlib
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from devices.alc.backup import Progress, Restored
from sequencer.cli import flags
from sequencer.cli.devices_flags import Actions, add_action, add_device, add_group, add_trace, chosen_device
from sequencer.cli.ending import finish
from sequencer.cli.output import COMPLETED, FAILED, print_json, say, table, warn
from sequencer.cli.progress import clock
from sequencer.cli.workflow_flags import assignments
from sequencer.station.files import replace_text
from sequencer.station.panel import alc
from sequencer.workflow.document import read_yaml
from sequencer.workflow.problems import InputError, Place


def add_actions(outer: Actions) -> None:
    summary = "an ALC charger's temperatures, database, settings and logger"
    group = outer.add_parser("alc", help=summary, description=f"Reach {summary}.", allow_abbrev=False)
    actions = add_group(group)

    def add(
        name: str, words: str, act: Callable[[argparse.Namespace], int], *, records: bool = False
    ) -> argparse.ArgumentParser:
        parser = add_action(actions, name, words, act, records=records)
        add_device(parser)
        add_trace(parser)
        return parser

    add("temperatures", "show those of the probe, the power supply and the heat sink", _temperatures)
    backup = add("backup", "read the database and the settings, as YAML", _backup)
    backup.add_argument("file", metavar="FILE", type=Path, nargs="?", help="a new file (default: print it)")
    restore = add("restore", "write what differs from a backup, and read it back", _restore)
    restore.add_argument("file", metavar="FILE", type=Path, help="a backup, or any part of one")
    edit = add("edit", "change one slot of the database, or one chemistry's settings", _edit)
    edit.add_argument("what", metavar="SLOT|CHEMISTRY", help="1 to 40, or a chemistry such as nimh")
    edit.add_argument("values", metavar="KEY=VALUE", nargs="+", help="keys as in a backup, or empty=true")
    add("jobs", "list the jobs in this channel's logger", _jobs)
    download = add("download", "make a run of a job in this channel's logger", _download, records=True)
    download.add_argument("--job", metavar="N", type=int, default=1, help="(default: 1, the newest)")


def _reach(args: argparse.Namespace) -> contextlib.AbstractContextManager[alc.Alc]:
    return alc.reach(*chosen_device(args), args.trace)


def _progress(things: str) -> Progress:
    """Redrawn on a terminal; otherwise a line for each quarter."""
    quarters = 0

    def show(done: int, total: int) -> None:
        nonlocal quarters
        if sys.stderr.isatty():
            print(
                f"{done} of {total} {things}", end="\r" if done < total else "\n", file=sys.stderr, flush=True
            )
        elif 4 * done // total > quarters:
            quarters = 4 * done // total
            warn(f"{done} of {total} {things}")

    return show


def _temperatures(args: argparse.Namespace) -> int:
    with _reach(args) as charger:
        temperatures = charger.temperatures()
    rows = [
        [name.removesuffix("_c").replace("_", " "), "no sensor" if value is None else f"{value:.1f} °C"]
        for name, value in temperatures.items()
    ]
    say(args, table(rows))
    print_json(args, temperatures)
    return COMPLETED


def _backup(args: argparse.Namespace) -> int:
    if args.file and args.file.exists():
        raise InputError(
            "exists, and a backup is never overwritten. Choose a new name.", Place(str(args.file))
        )
    with _reach(args) as charger:
        mapping = charger.backup(_progress("slots"))
    if args.file:
        replace_text(args.file, alc.backup_text(mapping))
        used = sum("empty" not in slot for slot in mapping["database"])
        say(args, f"Saved the settings and the database ({used} of its slots in use) in {args.file}")
    elif not args.json:
        say(args, alc.backup_text(mapping).rstrip())
    print_json(args, mapping)
    return COMPLETED


def _restore(args: argparse.Namespace) -> int:
    text = read_yaml(args.file)
    alc.parse_backup(text, str(args.file))
    with _reach(args) as charger:
        return _report(args, charger.restore(text, str(args.file), _progress("slots")))


def _edit(args: argparse.Namespace) -> int:
    values = assignments(args.values, "edit")
    with _reach(args) as charger:
        return _report(args, charger.edit(args.what, values))


def _report(args: argparse.Namespace, restored: Restored) -> int:
    written = ", ".join(restored.written)
    say(args, f"Written and read back: {written}." if written else "The charger holds all that already.")
    for correction in restored.corrections:
        warn(f"warning: the charger corrected {correction.rstrip('.')}.")
    print_json(args, {"status": "failed" if restored.corrections else "completed"} | asdict(restored))
    return FAILED if restored.corrections else COMPLETED


def _jobs(args: argparse.Namespace) -> int:
    def row(job: dict[str, Any]) -> list[str]:
        battery = f"{job['cells']} × {job['chemistry']}, {job['capacity_ah']:g} Ah" if job["program"] else ""
        return [str(job["job"]), job["program"] or "unknown", battery, clock(job["duration_s"])]

    with _reach(args) as charger:
        jobs = charger.jobs()
    rows = [["Job", "Program", "Battery", "Time"], *map(row, jobs)]
    say(args, table(rows) if jobs else "This channel's logger is empty.")
    print_json(args, {"jobs": jobs})
    return COMPLETED


def _download(args: argparse.Namespace) -> int:
    with _reach(args) as charger:
        folder = charger.download(args.job, args.out, flags.label(args), _progress("records"))
    return finish(args, folder)
