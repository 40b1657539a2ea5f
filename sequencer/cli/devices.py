"""`sequencer devices`: its actions, and the two that need no bench: `list` and `find`."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from sequencer.cli import devices_alc, devices_hand, devices_read
from sequencer.cli.devices_flags import add_action, add_group, add_trace
from sequencer.cli.keyboard import Keyboard
from sequencer.cli.output import COMPLETED, STOPPED, print_json, say, table, warn
from sequencer.cli.workflow_flags import assignments
from sequencer.station.panel import bench_entry, catalogue, finding
from sequencer.workflow.problems import InputError

EXAMPLES = (
    "sequencer devices list",
    "sequencer devices list kp184",
    "sequencer devices find kp184 --bench bench.yaml",
    "sequencer devices find kp184 address=1-8 --port /dev/ttyUSB0 --bench bench.yaml --name load2",
    "sequencer devices read load --bench bench.yaml --follow",
    "sequencer devices log load --bench bench.yaml --sample-period 5s --serial A17",
    "sequencer devices on load current=2A min_voltage=6V --battery nimh:6:6.5Ah --bench bench.yaml",
    "sequencer devices set load current=1A --bench bench.yaml",
    "sequencer devices off load --bench bench.yaml",
    "sequencer devices preset gentle current=0.2C min_voltage=1V/cell --battery nimh:6:6.5Ah",
    "sequencer devices alc temperatures alc1 --bench bench.yaml",
    "sequencer devices alc backup alc1 alc.yaml --bench bench.yaml",
    "sequencer devices alc restore alc1 alc.yaml --bench bench.yaml",
    "sequencer devices alc edit alc1 3 charge_ma=900 --bench bench.yaml",
    "sequencer devices alc jobs alc1 --bench bench.yaml",
    "sequencer devices alc download alc1 --job 1 --bench bench.yaml",
)
_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = add_group(parser)

    listing = add_action(actions, "list", "list the drivers, or show one's settings", _list)
    listing.add_argument("driver", metavar="DRIVER", nargs="?", help="show this one in full")

    find = add_action(actions, "find", "search for an instrument, and write its bench entry", _find)
    find.add_argument("driver", metavar="DRIVER", help="the family to search for")
    find.add_argument(
        "values",
        metavar="KEY=VALUE",
        nargs="*",
        help="of its entry, as address=2; address=1-8 tries each of those",
    )
    find.add_argument(
        "--port", metavar="PORT", action="append", default=[], help="search only here; may be repeated"
    )
    find.add_argument("--bench", metavar="BENCH", type=Path, help="write the entry into this file")
    find.add_argument("--name", metavar="NAME", help="of the entry (default: the one it has, or its role)")
    add_trace(find)

    devices_read.add_actions(actions)
    devices_hand.add_actions(actions)
    devices_alc.add_actions(actions)


def run(args: argparse.Namespace) -> int:
    status: int = args.action(args)
    return status


def _list(args: argparse.Namespace) -> int:
    if args.driver:
        described = catalogue.describe(catalogue.family_named(args.driver))
        say(args, _in_full(described))
        print_json(args, described)
        return COMPLETED
    families, broken = catalogue.all_families()
    rows = [[family.name, family.role.replace("_", " "), family.title] for family in families]
    say(args, table([["Driver", "Role", "Instruments"], *rows]))
    say(args, "\n`sequencer devices list DRIVER` shows one's settings, and what it was checked against.")
    for sentence in broken:
        warn(f"warning: {sentence}")
    print_json(args, {"drivers": [catalogue.describe(family) for family in families]})
    return COMPLETED


def _in_full(driver: dict[str, Any]) -> str:
    settings = [("port", "Required. As /dev/ttyUSB0, COM3, usb:SERIAL or socket://HOST:PORT.")]
    settings = [*settings, ("baud", f"Default: {driver['baud']}.")] if driver["baud"] else []
    for one in driver["settings"]:
        default = str(one["default"]).lower() if one["kind"] == "flag" else one["default"]
        words = [
            "Required." * one["required"],
            f"{one['help'][:1].upper()}{one['help'][1:].rstrip('.')}.",
            f"One of: {', '.join(one['choices'])}." if one["choices"] else "",
            "From {:g} to {:g}.".format(*one["range"]) if one["range"] else "",
            "" if one["default"] is None else f"Default: {default}.",
        ]
        settings.append((one["name"], " ".join(filter(None, words))))
    column = max((len(name) for name, _ in settings), default=0) + 4
    lines = [f"{driver['driver']} ({driver['role'].replace('_', ' ')}): {driver['title']}", "", "Settings:"]
    for name, words_of_it in settings:
        head = f"  {name}".ljust(column)
        lines.append(textwrap.fill(words_of_it, _WIDTH, initial_indent=head, subsequent_indent=" " * column))
    for title, text in (("Wiring", driver["wiring_traps"]), ("Checked against", driver["checked_against"])):
        lines += ["", textwrap.fill(f"{title}: {text.rstrip('.')}.", _WIDTH)] if text else []
    return "\n".join(lines)


def _find(args: argparse.Namespace) -> int:
    family = catalogue.family_named(args.driver)
    search = finding.plan_search(family, args.port, assignments(args.values, "find"), args.bench, args.name)
    if not (search.ports_are_named or args.yes):
        warn("A probe only reads, but another kind of instrument may take its bytes for a command.")
        answer = Keyboard().ask(f"Probe {', '.join(search.ports)} for {family.name}? [y/N]")
        if answer is None:
            raise InputError("\nThere is nobody to answer, so nothing was sent. Give --port, or --yes.")
        if answer.lower() not in ("y", "yes"):
            say(args, "Nothing was sent. --port names the ports to probe.")
            print_json(args, {"status": "stopped", "reason": "the operator declined."})
            return STOPPED
    found = finding.find(search, lambda where: warn(f"Trying {where}"), args.trace)
    identity = found.identity
    about = {"model": identity.model, "serial": identity.serial, "firmware": identity.firmware}
    say(args, "Found: " + ", ".join(f"{name} {value}" for name, value in about.items() if value))
    say(args, f"  {bench_entry.entry_line(found.name, found.entry)}")
    if args.bench:
        say(args, bench_entry.write_entry(args.bench, found.name, found.entry))
    else:
        say(args, 'Put that under "devices:" in your bench file, or give --bench to have it written.')
    print_json(args, {"status": "completed", "name": found.name, "entry": found.entry} | about)
    return COMPLETED
