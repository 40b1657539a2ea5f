"""The flags that name a workflow, its parameters and its bench."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from sequencer.cli import flags
from sequencer.cli.output import warn
from sequencer.steps.registry import step_types
from sequencer.workflow.param_files import read_param_file
from sequencer.workflow.plan import Plan
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.recipe import Recipe, read_recipe
from sequencer.workflow.rig import Rig
from sequencer.workflow.units import Dimension

if TYPE_CHECKING:
    from sequencer.station.bench import Bench


def add_workflow(parser: argparse.ArgumentParser, or_else: str = "") -> None:
    parser.add_argument(
        "workflow", metavar="WORKFLOW", help=f"a YAML file, or a name from `sequencer examples`{or_else}"
    )
    parser.add_argument(
        "--set", metavar="NAME=VALUE", action="append", default=[], help="give a parameter; may be repeated"
    )
    parser.add_argument("--params", metavar="FILE", type=Path, help="give parameters from a file; --set wins")
    flags.add_battery(parser)


def add_bench(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--bench", metavar="BENCH", required=required, help="the YAML file that lists the instruments"
    )
    parser.add_argument("--channel", metavar="NAME", help="the bench's channel, where it has several")


def bench_and_rig(args: argparse.Namespace, use: Literal["check", "simulate"]) -> tuple["Bench | None", Rig]:
    if not args.bench:
        return None, Rig(use=use)
    # Here, so that a command with no bench starts without the drivers.
    from sequencer.station.bench import load_bench
    from sequencer.station.senses import build_rig

    bench = load_bench(args.bench)
    return bench, build_rig(bench, bench.channel(args.channel), use)


def add_sample_period(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--sample-period", metavar="TIME", help=f"the time between samples {help}")


def sample_period_s(args: argparse.Namespace, default_s: float, longest_s: float = 3600.0) -> float:
    if args.sample_period is None:
        return default_s
    period_s = flags.quantity(args.sample_period, Dimension.TIME, "--sample-period")
    if not 0.01 <= period_s <= longest_s:
        raise InputError(f"give a period from 10 ms to {longest_s:g} s.", Place("--sample-period"))
    return period_s


def assignments(words: list[str], flag: str) -> dict[str, str]:
    pairs = [word.partition("=") for word in words]
    for word, (name, _, value) in zip(words, pairs, strict=True):
        if not (name.strip() and value.strip()):
            raise InputError(
                f'"{word}" is not NAME=VALUE. Write it like current=1.5A, with no spaces.', Place(flag)
            )
    return {name.strip(): value.strip() for name, _, value in pairs}


def recipe(args: argparse.Namespace) -> tuple[Recipe, dict[str, Place]]:
    """With the place of each parameter that came from a file."""
    from_file = read_param_file(args.params) if args.params else {}
    typed = assignments(args.set, "--set")
    values = {name: value.text or "" for name, value in from_file.items()} | typed
    places = {name: value.place for name, value in from_file.items() if name not in typed}
    return read_recipe(args.workflow, values, args.battery), places


def plan(args: argparse.Namespace, rig: Rig, *, quiet: bool = False) -> Plan:
    made, places = recipe(args)
    checked = make_plan(made, rig, step_types(), places)
    for warning in () if quiet else checked.warnings:
        warn(str(warning))
    return checked
