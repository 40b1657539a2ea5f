"""Switches a whole bench off, whatever state things are in."""

import contextlib

import psutil

from sequencer.station.bench import Bench
from sequencer.station.live.client import Client, ControlGoneError, live_clients
from sequencer.station.live.locks import call_off, real_port
from sequencer.station.live.rolls import AT_BOOT
from sequencer.station.live.switch_off import Outcome, switch_off, target_of

_ANSWER_WITHIN_S = 2.0
# A run that is being stopped gives up its ports within this.
_WAIT_FOR_PORT_S = 12.0


def all_off(bench: Bench, reason: str) -> list[Outcome]:
    """Stops the runs of any control process of this bench or its ports, then reaches every instrument itself."""
    ports = {real_port(device.port) for device in bench.devices.values() if device.port}
    for port in ports:
        call_off(port)
    # What has been switched off by hand must not come on again by itself.
    for entry in AT_BOOT.entries(bench.path):
        AT_BOOT.strike_off(entry.run)
    for client in live_clients():
        with client:
            is_ours = client.about["bench"] == str(bench.path.resolve())
            if is_ours or ports & set(map(real_port, client.about["ports"])):
                _stop(client, reason)
    return switch_off(filter(None, map(target_of, bench.devices.values())), _WAIT_FOR_PORT_S)


def _stop(client: Client, reason: str) -> None:
    process = None
    # It has just taken our connection, so the number is its own; psutil notices if that is given to another.
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(client.about["pid"])
    try:
        client.ask("stop_all", reason=reason, timeout_s=_ANSWER_WITHIN_S)
    except ControlGoneError:
        with contextlib.suppress(psutil.Error):
            if process:
                process.kill()
