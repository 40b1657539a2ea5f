"""The feeds from outside."""

import argparse
import contextlib
import re
import socket
from pathlib import Path

from sequencer.cli.feed_flags import add_feed_flags, serving_feeds
from sequencer.web.watcher import Watcher

VIEW = {
    "name": "Capacity",
    "run": "/runs/first",
    "bench": "/lab/bench.yaml",
    "channel": "a",
    "serial": "A17",
    "emulated": False,
    "status": "running",
    "reason": None,
    "state": "discharging",
    "time_s": 3000.0,
    "time_left_s": None,
    "step": 2,
    "type": "discharge",
    "step_name": None,
    "cycle": None,
    "output": "load",
    "mode": "cc",
    "voltage_v": 7.2,
    "current_a": -2.0,
    "power_w": -14.4,
    "temperature_c": None,
    "reading_age_s": 0.1,
    "charge_ah": 1.5,
    "energy_wh": 11.25,
    "flags": [],
    "cells": [],
    "question": None,
    "alarm": None,
}


@contextlib.contextmanager
def feeds(*flags, bench=Path("no such bench.yaml")):
    """As `serve` starts them."""
    parser = argparse.ArgumentParser()
    add_feed_flags(parser)
    with Watcher().watching() as watcher, serving_feeds(parser.parse_args(flags), bench, watcher):
        yield


def announced_ports(words):
    return [int(port) for port in re.findall(r"KP184 feed.* is on 127\.0\.0\.1, port (\d+)", words)]


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=60)


def read_all(connection):
    with connection.makefile("rb") as stream:
        return stream.read()


def ask(port, request=b"KP184:?"):
    with connect(port) as connection:
        connection.sendall(request)
        return read_all(connection)


def figures(reply):
    """mV, mA, mW, mAh and mWh."""
    assert len(reply) == 22
    return [int.from_bytes(reply[at : at + 4], "big") for at in range(2, 22, 4)]


def is_listening(port):
    try:
        connect(port).close()
    except ConnectionError:
        return False
    return True
