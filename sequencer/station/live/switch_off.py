"""Switches instruments off from outside the control process: for the guardian, and for `sequencer off`."""

import contextlib
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from devices.clock import RealClock
from devices.errors import DeviceError, PortBusyError
from devices.link import Link
from devices.registry import find_family
from devices.roles import Identity, Switchable
from sequencer.station.live.locks import connect, take_port

if TYPE_CHECKING:
    from sequencer.station.bench import Device

# A second apart.
_READINGS_OF_A_WELD = 4


@dataclass(frozen=True)
class Target:
    """All that it takes to reach one instrument, as JSON values."""

    title: str
    driver: str
    port: str
    baud: int | None
    options: dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    target: Target
    # None when "off" was confirmed.
    error: str | None = None
    off_unix_s: float | None = None
    port_is_taken: bool = False
    # A relay took "open" and the current went on, so telling it again would prove nothing.
    is_welded: bool = False


def target_of(device: "Device", found: Identity | None = None) -> Target | None:
    """None for an instrument that has nothing to switch."""
    if device.port is None or device.family.role == "meter":
        return None
    return Target(
        str(device),
        device.family.name,
        device.port,
        device.baud,
        {**device.options, **(found.learned if found else {})},
    )


def switch_off(targets: Iterable[Target], wait_for_port_s: float) -> list[Outcome]:
    """All ports at once, so that a silent instrument holds up no other."""
    by_port: dict[str, list[Target]] = {}
    for target in targets:
        by_port.setdefault(target.port, []).append(target)
    with ThreadPoolExecutor(max(1, len(by_port))) as pool:
        lines = pool.map(lambda line: _switch_line_off(line, wait_for_port_s), by_port.values())
        outcomes = [outcome for line in lines for outcome in line]
    return _confirmed_by_current(outcomes)


def _confirmed_by_current(outcomes: list[Outcome]) -> list[Outcome]:
    """A relay does not report its contacts, but with all else off a cell monitor shows a current through them."""

    def reached(role: str) -> list[Outcome]:
        return [one for one in outcomes if not one.error and find_family(one.target.driver).role == role]

    if not (relays := reached("relay")):
        return outcomes
    current_a = max((_charging_a(one.target) for one in reached("cell_monitor")), default=0.0)
    if not current_a:
        return outcomes
    error = f"{current_a:.1f} A still flows into the battery, so its contacts may be welded"
    return [replace(one, error=error, is_welded=True) if one in relays else one for one in outcomes]


def _charging_a(monitor: Target) -> float:
    """0 unless a current flows for longer than a relay and a monitor take to settle."""
    family, current_a = find_family(monitor.driver), 0.0
    with contextlib.ExitStack() as stack, contextlib.suppress(DeviceError, OSError):
        stack.callback(take_port(monitor.port, 0.0).release)
        stack.callback((port := connect(monitor.port, family.line, monitor.baud)).close)
        driver = family.driver(link := Link(port, RealClock()), monitor.options)
        least_a = 3 * driver.identify().spec.current_accuracy.absolute
        for _ in range(_READINGS_OF_A_WELD):
            link.wait(1.0 if current_a else 0.0)
            if (current_a := driver.read().current_a or 0.0) <= least_a:
                return 0.0
    return current_a


def _switch_line_off(targets: list[Target], wait_for_port_s: float) -> list[Outcome]:
    first = targets[0]
    with contextlib.ExitStack() as stack:
        try:
            stack.callback(take_port(first.port, wait_for_port_s).release)
            port = connect(first.port, find_family(first.driver).line, first.baud)
        except (DeviceError, OSError) as error:
            return [Outcome(target, str(error), None, isinstance(error, PortBusyError)) for target in targets]
        stack.callback(port.close)
        link = Link(port, RealClock())
        outcomes = [Outcome(target, "not tried") for target in targets]
        # On a shared line all get a quick turn first, so that a silent instrument does not hold up its neighbours.
        for impatient in [True] * (len(targets) > 1) + [False, False]:
            link.impatient = impatient
            outcomes = [_switch_one_off(one.target, link) if one.error else one for one in outcomes]
        return outcomes


def _switch_one_off(target: Target, link: Link) -> Outcome:
    try:
        driver = find_family(target.driver).driver(link, target.options)
        driver.identify()
        assert isinstance(driver, Switchable)
        driver.switch_off()
    except Exception as error:
        return Outcome(target, str(error) or repr(error))
    off_unix_s = time.time()
    with contextlib.suppress(DeviceError):
        driver.release()
    return Outcome(target, None, off_unix_s)


def report(outcomes: list[Outcome]) -> str:
    failed = [
        f"{one.target.title} MAY STILL BE ON ({one.error.rstrip('.')})." for one in outcomes if one.error
    ]
    if not failed:
        return "All outputs are confirmed off."
    return f"WARNING: {' '.join(failed)} Switch it off at its panel, or disconnect the battery, now."
