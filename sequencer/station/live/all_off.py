"""Switches a whole bench off, whatever state things are in."""

import contextlib

import psutil

from sequencer.station.bench import Bench
from sequencer.station.live.client import Client, ControlGoneError, live_clients
from sequencer.station.live.locks import call_off
from sequencer.station.live.switch_off import Outcome, switch_off, target_of

_ANSWER_WITHIN_S = 2.0
# A run that is being stopped gives up its ports within this.
_WAIT_FOR_PORT_S = 12.0


def all_off(bench: Bench, reason: str) -> list[Outcome]:
    """Stops the runs of any control process that uses these ports, then reaches every instrument itself."""
    ports = {device.port for device in bench.devices.values()}
    for port in filter(None, ports):
        call_off(port)
    for client in live_clients():
        with client:
            if ports & set(client.about["ports"]):
                _stop(client, reason)
    return switch_off(filter(None, map(target_of, bench.devices.values())), _WAIT_FOR_PORT_S)


def _stop(client: Client, reason: str) -> None:
    try:
        client.ask("stop_all", reason=reason, timeout_s=_ANSWER_WITHIN_S)
    except ControlGoneError:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(client.about["pid"])
            # The number may since have been given to another process.
            if abs(process.create_time() - client.about["started"]) < 2:
                process.kill()
