"""`sequencer devices on`, `set`, `off` and `preset`."""

import argparse
from dataclasses import asdict, replace

from sequencer.cli import flags
from sequencer.cli.devices_flags import Actions, add_action, add_device, add_trace, chosen_device
from sequencer.cli.live_flow import add_detach, joined
from sequencer.cli.output import ABORTED, COMPLETED, print_json, say, table
from sequencer.cli.workflow_flags import assignments
from sequencer.station.live.switch_off import report
from sequencer.station.panel import by_hand, presets
from sequencer.station.panel.by_hand import Setpoints
from sequencer.workflow.problems import InputError

_VALUES = "keys of a charge step for a supply, or of a discharge for a load, as current=2A"


def add_actions(actions: Actions) -> None:
    on = add_action(
        actions, "on", "switch an output on by hand, under the limits and the guardian", _on, records=True
    )
    add_device(on)
    _add_setpoints(on)
    on.add_argument("--preset", metavar="NAME", help="start from this preset")
    on.add_argument("--channel", metavar="NAME", help="if it is on several")
    add_detach(on)
    add_trace(on)

    change = add_action(actions, "set", "change an output that was switched on by hand", _set)
    add_device(change)
    change.add_argument("values", metavar="KEY=VALUE", nargs="+", help=_VALUES)

    add_device(add_action(actions, "off", "switch one output off, and stop the run that uses it", _off))

    preset = add_action(actions, "preset", "list, show, save or delete named setpoints", _preset)
    preset.add_argument("name", metavar="NAME", nargs="?", help="with values, it is saved")
    _add_setpoints(preset)
    preset.add_argument("--delete", action="store_true", help="delete it")


def _add_setpoints(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("values", metavar="KEY=VALUE", nargs="*", help=_VALUES)
    flags.add_battery(parser)
    parser.add_argument(
        "--limit",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="beside the bench's; may be repeated",
    )


def _setpoints(args: argparse.Namespace) -> Setpoints:
    return Setpoints(assignments(args.values, "values"), args.battery, assignments(args.limit, "--limit"))


def _on(args: argparse.Namespace) -> int:
    bench, device = chosen_device(args)
    setpoints = _setpoints(args).over(presets.recall(args.preset)) if args.preset else _setpoints(args)
    request = by_hand.request_for(
        bench, device, setpoints, args.out, channel=args.channel, label=flags.label(args), trace=args.trace
    )
    with joined(args, bench) as flow:
        return flow.carry_out(replace(request, report=not args.no_report))


def _set(args: argparse.Namespace) -> int:
    message = by_hand.change(*chosen_device(args), assignments(args.values, "values"))
    say(args, message)
    print_json(args, {"status": "completed", "message": message})
    return COMPLETED


def _off(args: argparse.Namespace) -> int:
    bench, device = chosen_device(args)
    run, outcomes = by_hand.turn_off(bench, device)
    failed = any(outcome.error for outcome in outcomes)
    reason = report(outcomes) if failed else f"{device} is off."
    say(args, reason + (f" Its run was stopped. Data: {run}" if run else ""))
    print_json(args, {"status": "aborted" if failed else "completed", "reason": reason, "run": run})
    return ABORTED if failed else COMPLETED


def _preset(args: argparse.Namespace) -> int:
    given = _setpoints(args)
    saves = given != Setpoints({})
    if (saves or args.delete) and (args.name is None or "=" in args.name):
        raise InputError("name the preset first, as in: sequencer devices preset slow current=0.1C")
    if saves and args.delete:
        raise InputError("--delete takes the preset's name alone.")
    if args.delete:
        presets.delete(args.name)
    elif saves:
        presets.save(args.name, given)
    shown = (
        {args.name: presets.recall(args.name)} if args.name and not args.delete else presets.load_presets()
    )
    say(args, table([[name, _as_typed(one)] for name, one in shown.items()]) or "There are no presets.")
    if saves:
        say(args, f"Saved in {presets.presets_file()}")
    print_json(args, {"presets": {name: asdict(one) for name, one in shown.items()}})
    return COMPLETED


def _as_typed(setpoints: Setpoints) -> str:
    words = [f"{key}={value}" for key, value in setpoints.values.items()]
    words += [f"--battery {setpoints.battery}"] if setpoints.battery else []
    return " ".join(words + [f"--limit {key}={value}" for key, value in setpoints.limits.items()])
