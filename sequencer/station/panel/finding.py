"""Looks for an instrument of one named family. A probe is the driver's `identify`, which only reads."""

import contextlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from devices import ports as system
from devices.errors import DeviceError, LinkError, PortBusyError
from devices.family import Family
from devices.link import NoReplyError
from devices.roles import Identity, OptionValue
from sequencer.station.bench import Device, parse_bench, yaml_text
from sequencer.station.files import replace_text
from sequencer.station.live.locks import real_port, take_port
from sequencer.station.panel.bench_entry import entries_of, folded
from sequencer.station.panel.contact import contact
from sequencer.station.system import home
from sequencer.workflow.problems import InputError, Problem

# The rest of what a probe learns is found again at each start, so a swapped or updated unit still works.
_WORTH_KEEPING = ("model", "cells")


@dataclass(frozen=True)
class Search:
    name: str
    device: Device
    # What the user gave, which goes into the entry.
    settings: Mapping[str, Any]
    # In the order in which they are tried.
    ports: tuple[str, ...]
    bauds: tuple[int, ...]
    # The bus addresses to try on each. For a family with none, just None.
    addresses: tuple[OptionValue, ...]
    # By port and address, the bench's other instruments of this family, which must not be found again.
    taken: Mapping[tuple[str, OptionValue], str]
    # False if some are merely this computer's: the user should agree before they are probed.
    ports_are_named: bool


@dataclass(frozen=True)
class Found:
    name: str
    identity: Identity
    # The keys to write under that name in the bench file.
    entry: Mapping[str, Any]


def plan_search(
    family: Family,
    ports: Sequence[str] = (),
    settings: Mapping[str, str] | None = None,
    bench_path: Path | None = None,
    name: str | None = None,
) -> Search:
    """Sends nothing. The bench file need not exist, and its entry for the instrument may lack a port."""
    if family.line is None or family.search == "never":
        raise InputError(
            f"{family.name} never answers, so it cannot be searched for. Write its entry by hand: "
            f"`sequencer devices list {family.name}` shows the settings."
        )
    entries = entries_of(bench_path) if bench_path else {}
    name = _entry_name(family, entries, name)
    given, old = folded(settings or {}, family), folded(entries.get(name, {}), family)
    if reserved := given.keys() & {"driver", "port"}:
        raise InputError(
            f'"{reserved.pop()}" is not a setting here. Name the driver first, and ports with --port.'
        )
    entry = old | given | {"driver": family.name, "port": "unknown"}
    selector = _selector(family)
    span = re.fullmatch(r"(\d{1,4})-(\d{1,4})", str(given.get(selector)), re.ASCII)
    addresses: tuple[OptionValue, ...]
    if span:
        # Both ends are checked as settings, and so all between.
        ends = [_device(name, entry | {selector: end}) for end in span.groups()]
        first, last = sorted(map(int, span.groups()))
        device, addresses = ends[0], tuple(range(first, last + 1))
    else:
        device = _device(name, entry)
        addresses = (device.options.get(selector),)
    others = {other: folded(one, family) for other, one in entries.items() if other != name}
    last_port, last_baud = _last_good().get(family.name, (None, None))
    known = [port for port in (old.get("port"), last_port) if isinstance(port, str)]
    rates = (device.baud if "baud" in old else None, last_baud, family.line.baud, *family.bauds)
    bauds = tuple(dict.fromkeys(filter(None, (device.baud,) if "baud" in given else rates)))
    if ports:
        order = sorted(ports, key=lambda port: port not in known)
    else:
        foreign = {_real(str(one.get("port"))) for one in others.values() if not _is_of(one, family)}
        order = [port for port in _unnamed_ports(family, known) if _real(port) not in foreign]
    if not order:
        raise InputError(
            "this computer shows no free serial port. Plug in the adapter, or name one with --port."
        )
    unique = {_real(port): port for port in reversed(order)}
    chosen = tuple(port for port in dict.fromkeys(order) if port in unique.values())
    return Search(name, device, given, chosen, bauds, addresses, _taken(others, family), bool(ports))


def find(
    search: Search, trying: Callable[[str], None] = lambda words: None, trace: Path | None = None
) -> Found:
    """The first that answers. Raises InputError, with what happened on each port, if none does."""
    outcomes = []
    for port in search.ports:
        outcome = _search_port(search, port, trying, trace)
        if isinstance(outcome, Found):
            return outcome
        outcomes.append(f"  {port}: {outcome}")
    family, (first, *more) = search.device.family, search.addresses
    selector = _selector(family)
    where = f" at {selector} {first}" + (f" to {more[-1]}" if more else "") if selector else ""
    advice = (
        f"Check its power and its cable. `sequencer devices list {family.name}` shows its settings and traps."
    )
    lines = [f"No {family.name} was found{where}.", *outcomes, advice]
    if selector == "address" and not more:
        lines.append("If it may be at another address, give some to try, as address=1-8.")
    raise InputError([Problem(None, line) for line in lines])


def _search_port(search: Search, port: str, trying: Callable[[str], None], trace: Path | None) -> Found | str:
    """What was found there, or else what happened."""
    device, selector = search.device, _selector(search.device.family)
    owners = {address: search.taken.get((_real(port), address)) for address in search.addresses}
    addresses = [address for address, owner in owners.items() if owner is None]
    names = ", ".join(f'"{owner}"' for owner in owners.values() if owner is not None)
    causes = [f"the bench has {names} there already."] if names else []
    has_baud = "::" not in port and not port.lower().startswith("socket://")
    bauds = search.bauds if has_baud else search.bauds[:1]
    for baud in bauds:
        refusals = []
        for address in addresses:
            chosen = {selector: address} if len(search.addresses) > 1 else {}
            trying(port + f" at {baud} baud" * has_baud + f", {selector} {address}" * bool(chosen))
            try:
                identity = _probe(
                    replace(device, port=port, baud=baud, options={**device.options, **chosen}), trace
                )
            except NoReplyError:
                continue
            except LinkError as error:
                return (
                    f"left alone: {error}"
                    if isinstance(error, PortBusyError)
                    else f"{str(error).rstrip('.')}."
                )
            except DeviceError as error:
                refusals.append(f"{selector} {address}: " * bool(chosen) + str(error))
                continue
            _remember(device.family, port, baud)
            return Found(
                search.name, identity, _entry(search, port, baud if has_baud else None, identity) | chosen
            )
        if refusals:
            # Something answered, so this is the line's rate.
            return " ".join(refusals)
    silence = f"no answer at {', '.join(map(str, bauds))} baud." if has_baud else "no answer."
    return " Also, ".join([silence] * bool(addresses) + causes)


def _selector(family: Family) -> str:
    """The name of the option that tells apart the instruments on one port, if it has one."""
    return next((option.name for option in family.options if option.selects), "")


def _taken(others: Mapping[str, Mapping[str, Any]], family: Family) -> dict[tuple[str, OptionValue], str]:
    taken = {}
    for name, entry in others.items():
        if _is_of(entry, family):
            with contextlib.suppress(InputError):
                device = _device(name, entry)
                taken[_real(str(device.port)), device.options.get(_selector(family))] = name
    return taken


def _probe(device: Device, trace: Path | None) -> Identity:
    assert device.port is not None
    with contextlib.ExitStack() as stack:
        # A run may hold the same port under its other name, even while it is reconnecting.
        for path, lasting in system.lasting_names().items():
            if lasting and _real(path) == _real(device.port):
                stack.callback(take_port(path if device.port.lower() == lasting.lower() else lasting).release)
        return stack.enter_context(contact(device, trace)).identity


def _entry(search: Search, port: str, baud: int | None, identity: Identity) -> dict[str, Any]:
    family = search.device.family
    entry: dict[str, Any] = {"driver": family.name, "port": system.lasting_names().get(port) or port}
    entry |= {"baud": baud} if baud else {}
    learned = {"model": identity.model, **identity.learned}
    for option in family.options:
        value = learned.get(option.name) if option.name in _WORTH_KEEPING else None
        if value is not None and (not option.choices or value in option.choices):
            entry[option.name] = value
    return entry | dict(search.settings)


def _unnamed_ports(family: Family, known: list[str]) -> list[str]:
    if family.search == "named port":
        raise InputError(
            f"a probe for {family.name} harms some other instruments, so it goes only to a port that you name. "
            f"Give --port. Ports here: {', '.join(system.list_ports()) or 'none'}."
        )
    return [*known, *system.lasting_names()]


def _entry_name(family: Family, entries: Mapping[str, Mapping[str, Any]], name: str | None) -> str:
    own = [other for other, entry in entries.items() if _is_of(folded(entry, family), family)]
    if name in entries and name not in own:
        raise InputError(f'"{name}" is another kind of instrument on this bench. Choose another --name.')
    if name is None and len(own) > 1:
        raise InputError(f"this bench has several: {', '.join(own)}. Choose one, or a new one, with --name.")
    free = (new for new in (family.role, family.name, f"{family.name}-new") if new not in entries)
    return name or (own[0] if own else next(free, family.title))


def _is_of(entry: Mapping[str, Any], family: Family) -> bool:
    return str(entry.get("driver")).lower() == family.name


def _device(name: str, entry: Mapping[str, Any]) -> Device:
    """Checked as a bench file's entry is."""
    try:
        bench = parse_bench(yaml_text({"devices": {name: dict(entry)}}), Path("settings"))
    except InputError as error:
        raise InputError([Problem(None, problem.message) for problem in error.problems]) from None
    return next(iter(bench.devices.values()))


def _real(port: str) -> str:
    paths = {lasting.lower(): path for path, lasting in system.lasting_names().items() if lasting}
    return real_port(paths.get(port.lower(), port))


def _last_good() -> dict[str, tuple[str, int]]:
    """Only a hint, so a file that is damaged or of another version counts as none."""
    try:
        stored = json.loads((home() / "last-ports.json").read_text(encoding="utf-8"))
        drivers = stored["drivers"] if stored["version"] == 1 else {}
        return {name: (str(port), int(baud)) for name, (port, baud) in drivers.items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _remember(family: Family, port: str, baud: int) -> None:
    drivers = _last_good() | {family.name: (system.lasting_names().get(port) or port, baud)}
    with contextlib.suppress(InputError):
        replace_text(home() / "last-ports.json", json.dumps({"version": 1, "drivers": drivers}))
