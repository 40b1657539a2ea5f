"""`sequencer emulate`."""

import argparse
import contextlib
import json
import os
import threading
from pathlib import Path

from devices.emulation.server import EmulationServer
from devices.models.source import Source
from sequencer.cli import flags, model_flags
from sequencer.cli.output import COMPLETED, say, warn
from sequencer.station import emulated_bench
from sequencer.station.bench import Bench, ChannelPlan, load_bench, parse_bench
from sequencer.station.files import replace_text
from sequencer.station.sources import make_source
from sequencer.station.system import catching_stop_signals
from sequencer.workflow.battery import parse_battery
from sequencer.workflow.problems import InputError, Place

EXAMPLES = (
    "sequencer emulate",
    "sequencer emulate eight-channels",
    "sequencer emulate bench.yaml --battery li-ion:1:3Ah --soc 90 --write try.yaml",
)
_MARK = "# Written by `sequencer emulate`, and good for as long as that runs.\n"
_USUAL_BATTERY, _USUAL_PACK = "nimh:6:6.5Ah", "lifepo4:{cells}:60Ah"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bench", metavar="BENCH", nargs="?", help="its ports are not opened (default: a Riden and a KP184)"
    )
    parser.add_argument(
        "--write",
        metavar="FILE",
        type=Path,
        default=Path("emulated-bench.yaml"),
        help="the bench file to run against (default: emulated-bench.yaml)",
    )
    parser.add_argument(
        "--pty", action="store_true", help="serve on pseudo-terminals, not loopback TCP (not Windows)"
    )
    flags.add_battery(parser)
    model_flags.add_model(parser)
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    bench = load_bench(args.bench) if args.bench else emulated_bench.usual_bench()
    battery, options = flags.battery(args), model_flags.model_options(args)
    if args.pty and not hasattr(os, "openpty"):
        raise InputError("this system has no pseudo-terminals. Leave the flag out.", Place("--pty"))

    def source_for(channel: ChannelPlan) -> Source:
        monitor = channel.devices.get("cell_monitor")
        usual = _USUAL_PACK.format(cells=monitor.options.get("cells") or 3) if monitor else _USUAL_BATTERY
        return make_source(battery or parse_battery(usual, Place("")), options, by_cell=monitor is not None)

    earlier = _written_earlier(args.write)
    emulation = emulated_bench.emulate(bench, source_for, options.seed)
    stop = threading.Event()
    with catching_stop_signals(lambda name: stop.set()), EmulationServer() as server:
        text = _MARK + emulated_bench.serve(bench, emulation, server, "pty" if args.pty else "tcp", earlier)
        replace_text(args.write, text)
        _announce(args, parse_bench(text, args.write))
        while not stop.wait(0.2):
            pass
        for line in server.call(lambda: _totals(emulation)):
            warn(line)
    return COMPLETED


def _written_earlier(path: Path) -> Bench | None:
    """Refuses a file that `emulate` did not write, since it is about to be replaced."""
    try:
        if not path.exists():
            return None
        is_ours = path.read_bytes().startswith(_MARK.strip().encode())
    except OSError as error:
        cause = f"cannot be read: {error.strerror}. Choose another name with --write."
        raise InputError(cause, Place(str(path))) from None
    if not is_ours:
        raise InputError(
            "exists, and is not one of ours. Choose another name with --write.", Place(str(path))
        )
    with contextlib.suppress(InputError):
        return load_bench(path)
    return None


def _totals(emulation: emulated_bench.Emulation) -> list[str]:
    return [
        f"Channel {name}: the model took in {one.charged_ah:.6f} Ah and gave out {one.discharged_ah:.6f} Ah."
        for name, one in emulation.circuits.items()
    ]


def _announce(args: argparse.Namespace, served: Bench) -> None:
    for device in served.devices.values():
        say(args, f"{device}: {device.family.name} on {device.port or 'no port'}")
    say(args, f"Bench file: {served.path}")
    is_usual = not (args.bench or args.battery or args.source)
    channel = f" --channel {next(iter(served.channels))}" if len(served.channels) > 1 else ""
    command = f"sequencer run {'hybrid-module' if is_usual else 'WORKFLOW'} --bench {served.path}{channel}"
    say(args, f"In another terminal: {command}\nCtrl-C stops the emulators.")
    if args.json:
        ports = {name: device.port for name, device in served.devices.items()}
        # On one line, since a program reads it while we go on running.
        print(json.dumps({"bench": str(served.path.resolve()), "ports": ports}), flush=True)
