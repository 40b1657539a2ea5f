"""The flags of `serve` that turn on the KP184 feed and MQTT. A feed's code is loaded only if it is asked for."""

import argparse
import contextlib
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from sequencer.cli.output import warn
from sequencer.station.bench import load_bench
from sequencer.web.access.hosts import is_loopback
from sequencer.web.feeds.selection import Selection
from sequencer.web.watcher import Watcher
from sequencer.workflow.problems import InputError, Place


def add_feed_flags(parser: argparse.ArgumentParser) -> None:
    feeds = parser.add_argument_group("feeds for other programs (read-only)")
    feeds.add_argument(
        "--feed",
        metavar="PORT",
        nargs="?",
        const="10000",
        action="append",
        default=[],
        help="serve the KP184 program's TCP feed on [CHANNEL=][ADDRESS:]PORT (default: 127.0.0.1:10000)",
    )
    feeds.add_argument(
        "--mqtt", metavar="URL", help="publish status and events to mqtt[s]://HOST[:PORT][/PREFIX]"
    )


@contextlib.contextmanager
def serving_feeds(args: argparse.Namespace, bench: Path, watcher: Watcher) -> Iterator[None]:
    """They tell of `bench`; or of every bench, if there is no such file."""
    selection = Selection(watcher, bench.resolve() if bench.is_file() else None)
    with contextlib.ExitStack() as stack:
        for text in args.feed:
            stack.enter_context(_serving_tcp(text, selection))
        if args.mqtt is not None:
            stack.enter_context(_publishing(args.mqtt, selection))
        yield


def _serving_tcp(text: str, selection: Selection) -> contextlib.AbstractContextManager[None]:
    from sequencer.web.feeds import tcp

    outlet = tcp.Outlet.parse(text)
    channel = outlet.channel
    if selection.bench:
        # Fixed now, so that a client's log does not jump to another battery when a run ends.
        bench = load_bench(selection.bench)
        channel = bench.channel(channel or next(iter(bench.channels))).name
    listener = outlet.listen()
    warn(tcp.announcement(listener, channel))
    return tcp.serving(listener, replace(selection, channel=channel))


def _publishing(url: str, selection: Selection) -> contextlib.AbstractContextManager[None]:
    from sequencer.web.feeds.broker import Broker

    broker = Broker.parse(url)
    if find_spec("paho") is None:
        raise InputError(
            'needs the "web" extra. In Sequencer\'s folder, run: pip install ".[web]"', Place("--mqtt")
        )
    from sequencer.web.feeds.mqtt import publishing

    warn(f"MQTT goes to {broker}, under {broker.prefix}/.")
    if broker.password and not broker.uses_tls and not is_loopback(broker.host):
        warn("warning: the MQTT password crosses the network unencrypted. Use mqtts://.")
    return publishing(broker, selection, warn)
