"""`sequencer serve`."""

import argparse
import contextlib
import gc
import getpass
import json
import os
import socket
import ssl
import sys
from importlib.util import find_spec
from pathlib import Path

from sequencer.cli import flags
from sequencer.cli.feed_flags import add_feed_flags, serving_feeds
from sequencer.cli.output import COMPLETED, print_json, say, warn
from sequencer.station.bench import load_bench
from sequencer.station.system import catching_stop_signals, home
from sequencer.web import demo
from sequencer.web.access.accounts import Accounts
from sequencer.web.access.hosts import Hosts, is_loopback
from sequencer.web.access.logins import Logins
from sequencer.web.listening import listen
from sequencer.web.watcher import Watcher
from sequencer.workflow.problems import InputError, Place

EXAMPLES = (
    "sequencer serve --demo",
    "sequencer serve --bench bench.yaml",
    "sequencer serve --add-user ann && sequencer serve --bench bench.yaml --host 0.0.0.0",
)
_USUAL_BENCH = Path("bench.yaml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--bench", metavar="BENCH", help="the bench file (default: bench.yaml)")
    which.add_argument("--demo", action="store_true", help="start an emulated bench to play with")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("runs"), help="where runs are (default: runs)"
    )
    parser.add_argument(
        "--workflows",
        metavar="DIR",
        type=Path,
        default=Path("my-workflows"),
        help="where your own workflows are (default: my-workflows)",
    )
    flags.add_json(parser)
    flags.add_yes(parser)
    network = parser.add_argument_group("the network")
    network.add_argument(
        "--host", metavar="ADDRESS", default="127.0.0.1", help="0.0.0.0 lets other computers log in"
    )
    network.add_argument("--port", type=int, default=8080, help="default: 8080; 0 takes any that is free")
    network.add_argument(
        "--allow-host", metavar="NAME", action="append", default=[], help="another name of this server"
    )
    network.add_argument("--tls", metavar="PEM", type=Path, help="serve HTTPS with this certificate and key")
    network.add_argument("--api", action="store_true", help="serve the JSON API at /api/v1")
    network.add_argument("--metrics", action="store_true", help="serve Prometheus metrics at /metrics")
    users = parser.add_argument_group("users (these serve nothing)")
    change = users.add_mutually_exclusive_group()
    change.add_argument("--add-user", metavar="NAME", help="add a user, or set a new password")
    change.add_argument("--remove-user", metavar="NAME", help="remove a user")
    users.add_argument("--view-only", action="store_true", help="the added user may only look")
    add_feed_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.view_only and args.add_user is None:
        raise InputError("is a user's role. Give it with --add-user NAME.", Place("--view-only"))
    if args.add_user is not None or args.remove_user is not None:
        return _change_users(args)
    if find_spec("nicegui") is None:
        raise InputError(
            'the web page needs the "web" extra. In Sequencer\'s folder, run: pip install ".[web]"'
        )
    is_exposed = bool(args.allow_host) or not is_loopback(args.host)
    if not Accounts().all() and is_exposed:
        raise InputError(
            "other computers could reach the bench, so a login is needed, and there is no user. "
            "Add one first: sequencer serve --add-user NAME"
        )
    _check_certificate(args.tls)
    bench_path = load_bench(args.bench).path if args.bench else _USUAL_BENCH
    if any(path.resolve().is_relative_to(args.workflows.resolve()) for path in (bench_path, home())):
        raise InputError(
            "the page may read and write all that is in this folder, so it must not hold the bench file or the "
            "users. Give the workflows a folder of their own.",
            Place("--workflows"),
        )
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(listen(args.host, args.port, "Change --port or --host."))
        if args.demo:
            bench_path = stack.enter_context(demo.demo_bench())
        watcher = stack.enter_context(Watcher().watching())
        stack.enter_context(serving_feeds(args, bench_path, watcher))
        signal_name = _serve(args, listener, bench_path.resolve(), Logins(required=is_exposed), watcher)
        if args.demo and signal_name == "SIGINT":
            demo.stop_demo_runs()
    return COMPLETED


def _serve(
    args: argparse.Namespace, listener: socket.socket, bench_path: Path, logins: Logins, watcher: Watcher
) -> str | None:
    """Gives the name of the signal that ended it."""
    # NiceGUI would look in the working folder.
    os.environ["NICEGUI_STORAGE_PATH"] = str(home() / "web-storage")
    # What is imported stays for good, so looking for garbage in it is a sixth of the start, wasted.
    gc.disable()
    from sequencer.web.folders import Folders
    from sequencer.web.server import Offer, make_server
    from sequencer.web.site import Site

    folders = Folders(args.out.resolve(), args.workflows.resolve(), home().resolve() / "web-scratch")
    site = Site(bench_path, folders, logins, watcher, demo=args.demo)
    serve = make_server(site, Hosts.of(args.host, args.allow_host), Offer(args.api, args.metrics), args.tls)
    gc.freeze()
    gc.enable()
    signals: list[str] = []

    def leave(name: str) -> None:
        signals.append(name)
        raise SystemExit

    with (
        contextlib.closing(site.desk),
        contextlib.suppress(SystemExit),
        catching_stop_signals(leave),
    ):
        _announce(args, listener, bench_path)
        serve(listener)
    return signals[0] if signals else None


def _check_certificate(path: Path | None) -> None:
    try:
        if path:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(path, password="")
    except OSError:
        raise InputError(
            "is not a certificate with its key. Put both in one PEM file, with no passphrase.",
            Place(str(path)),
        ) from None


def _announce(args: argparse.Namespace, listener: socket.socket, bench_path: Path) -> None:
    host = socket.gethostname() if args.host in ("0.0.0.0", "::", "") else args.host
    host = f"[{host}]" if ":" in host else host
    url = f"{'https' if args.tls else 'http'}://{host}:{listener.getsockname()[1]}"
    ending = "Ctrl-C ends the demo and its runs." if args.demo else "Ctrl-C closes the page; runs go on."
    say(args, f"The bench is at {url}\n{ending}")
    if not is_loopback(args.host) and not args.tls:
        warn("warning: passwords cross the network unencrypted. Use --tls, or a network that you trust.")
    if args.json:
        # On one line, since a program reads it while we go on running.
        print(json.dumps({"url": url, "bench": str(bench_path)}), flush=True)


def _change_users(args: argparse.Namespace) -> int:
    accounts = Accounts()
    if args.add_user is None:
        accounts.remove(args.remove_user)
    else:
        accounts.add(args.add_user, _new_password(), "viewer" if args.view_only else "operator")
    roles = {name: account.role for name, account in accounts.all().items()}
    say(args, f"Users: {', '.join(f'{name} ({role})' for name, role in roles.items()) or 'none'}.")
    print_json(args, {"users": roles})
    return COMPLETED


def _new_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    with contextlib.suppress(EOFError):
        if (password := getpass.getpass("Password: ")) == getpass.getpass("Again: "):
            return password
    raise InputError("the two passwords differ, so nothing was changed. Try again.")
