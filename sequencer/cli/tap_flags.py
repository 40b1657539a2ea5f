"""The flags of `run` and `resume` that listen in on a run: --feed and --trace."""

import argparse
import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sequencer.cli.output import warn
from sequencer.station.bench import Bench, ChannelPlan, Device
from sequencer.station.live.launch import Request


def add_taps(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--feed", metavar="PORT", help="serve the KP184 program's TCP feed on [ADDRESS:]PORT, as 10000"
    )
    parser.add_argument(
        "--trace",
        metavar="FILE",
        type=Path,
        help="add every byte on the ports to this file, for a bug report; several ports get a file each",
    )


@contextlib.contextmanager
def tapped(args: argparse.Namespace, bench: Bench, request: Request) -> Iterator[Request]:
    """Gives the request with its traces, and serves the feed meanwhile."""
    with contextlib.ExitStack() as stack:
        if args.feed is not None:
            from sequencer.web.feeds.beside_run import feed_process

            channel = bench.channel(request.channel).name
            warn(stack.enter_context(feed_process(args.feed, bench.path, channel, detach=args.detach)))
        if args.trace:
            request = replace(request, traces=_begin_traces(args.trace, bench.channel(request.channel)))
        yield request


def _begin_traces(path: Path, channel: ChannelPlan) -> dict[str, str]:
    """A trace's lines do not say which port they are from, so no two ports share a file."""
    from pathvalidate import sanitize_filename

    from sequencer.station.panel.contact import begin_trace

    # A port is traced by way of the device that opens it.
    openers: dict[str, Device] = {}
    for device in channel.devices.values():
        if device.port:
            openers.setdefault(device.port, device)
    traces = {}
    for port, device in openers.items():
        own = path.parent / sanitize_filename(f"{path.stem}-{device.name}{path.suffix}", "_")
        file = own if len(openers) > 1 else path
        begin_trace(file, device)
        warn(f"The bytes on {port} go to {file}.")
        traces[device.name] = str(file.resolve())
    return traces
