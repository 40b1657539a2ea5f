"""`sequencer devices read` and `log`."""

import argparse
import contextlib
import json
import math
import sys
import threading
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from devices.roles import Reading
from sequencer.cli import flags, workflow_flags
from sequencer.cli.devices_flags import Actions, add_action, add_device, add_trace, chosen_device
from sequencer.cli.ending import finish
from sequencer.cli.output import COMPLETED, STOPPED, print_json, say, warn
from sequencer.cli.progress import clock
from sequencer.station.panel.contact import CalledOffError
from sequencer.station.panel.logbook import log_to_run
from sequencer.station.panel.readout import readings
from sequencer.station.system import catching_stop_signals
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension

_PLAIN_EVERY_S = 10.0


def add_actions(actions: Actions) -> None:
    read = add_action(actions, "read", "show what an instrument reads; nothing is switched", _read)
    add_device(read)
    read.add_argument(
        "--follow", action="store_true", help="go on until Ctrl-C; with --json, one object to a line"
    )
    workflow_flags.add_sample_period(read, "with --follow (default: every reading)")
    add_trace(read)

    log = add_action(
        actions, "log", "record an instrument into a run; nothing is switched", _log, records=True
    )
    add_device(log)
    log.add_argument("--timeout", metavar="TIME", help="end after this long (default: at Ctrl-C)")
    workflow_flags.add_sample_period(log, "of the record (default: every reading)")
    flags.add_battery(log)
    add_trace(log)


def reading_line(reading: Mapping[str, Any]) -> str:
    units = {"voltage_v": "V", "current_a": "A", "temperature_c": "°C"}
    parts = [f"{reading[name]:.6g} {unit}" for name, unit in units.items() if reading[name] is not None]
    parts += [] if reading["output_on"] is None else ["on" if reading["output_on"] else "off"]
    parts += filter(None, [reading["phase"], *sorted(reading["flags"])])
    parts += [f"TRIPPED: {reading['tripped']}"] if reading["tripped"] else []
    if cells := reading["cells"]:
        parts.append("cells: " + " ".join(f"{c['voltage_v']:.3f}{'*' * c['bypassed']}" for c in cells))
    for name, value in reading.get("temperatures", {}).items():
        if value is not None and name != "battery_c":
            parts.append(f"{name.removesuffix('_c').replace('_', ' ')} {value:g} °C")
    return "  ".join(parts) or "no values"


def _read(args: argparse.Namespace) -> int:
    bench, device = chosen_device(args)
    stream = readings(bench, device, workflow_flags.sample_period_s(args, 0.0), args.trace)
    with contextlib.closing(stream):
        reading = next(stream)
        say(
            args,
            f"{device}: {reading['model']}" + (f", in the run {reading['run']}" if reading["run"] else ""),
        )
        if not args.follow:
            say(args, reading_line(reading))
            print_json(args, reading)
            return COMPLETED
        try:
            while True:
                print(json.dumps(reading) if args.json else reading_line(reading), flush=True)
                reading = next(stream)
        except KeyboardInterrupt:
            return COMPLETED
        except CalledOffError as error:
            warn(str(error))
            return STOPPED


def _log(args: argparse.Namespace) -> int:
    bench, device = chosen_device(args)
    duration_s = flags.quantity(args.timeout, Dimension.TIME, "--timeout") if args.timeout else math.inf
    if duration_s <= 0:
        raise InputError("give a time above 0.", Place("--timeout"))
    stop, redraws, due_s = threading.Event(), sys.stderr.isatty(), -1.0

    def show(time_s: float, reading: Reading) -> None:
        nonlocal due_s
        if due_s < 0:
            warn(f"Logging {device}. No limit is held and nothing is switched. Ctrl-C ends it.")
        if redraws or time_s >= due_s:
            due_s = time_s + _PLAIN_EVERY_S
            line = f"{clock(time_s)}  {reading_line(asdict(reading))}"
            # A terminal that has gone is no reason to lose the log.
            with contextlib.suppress(OSError):
                print(f"{line}    ", end="\r" if redraws else "\n", file=sys.stderr, flush=True)

    with catching_stop_signals(lambda name: stop.set()):
        folder = log_to_run(
            bench,
            device,
            args.out,
            stopped=stop.is_set,
            duration_s=duration_s,
            period_s=workflow_flags.sample_period_s(args, 0.0),
            label=flags.label(args),
            battery=flags.battery(args),
            trace=args.trace,
            show=show,
        )
    return finish(args, folder)
