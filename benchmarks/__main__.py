"""Runs the benchmarks and prints each figure beside its baseline. Exits with 1 if a target is missed."""

import argparse
import compileall
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

NAMES = ("ticks", "cut_off", "one_sample", "virtual_time", "memory", "long_report", "guardian")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only these, of: {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="fewer repeats, for a rough figure")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    # As pip does when it installs, for us and for the peers.
    for package in ("sequencer", "devices", "reports"):
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    print("| What | Ours | Baseline | Target | |\n|---|---|---|---|---|", flush=True)
    missed = False
    for name in args.names or NAMES:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            os.environ["SEQUENCER_HOME"] = str(Path(scratch) / "state")
            for figure in import_module(f"benchmarks.{name}").measure(Path(scratch), args.quick):
                print(figure, flush=True)
                missed |= not figure.met
    return int(missed)


sys.exit(main())
