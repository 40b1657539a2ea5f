"""From the reply that crosses a cut-off to "off" on the wire, timed by a relay between the driver and the emulator."""

import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, p99
from benchmarks.live_bench import emulated, running
from devices.kp184 import codec
from devices.kp184.client import TIMING
from sequencer.engine.signals import TICK_S
from sequencer.station.bench import load_bench

END_V = 11.9
# Under 2 A the source falls through the end voltage at once, so every pass gives one crossing.
WORKFLOW = f"""
limits: {{min_voltage: 5 V}}
steps: [{{type: cycle, times: 0, steps: [{{type: discharge, current: 2 A, min_voltage: {END_V}, debounce: 0}}]}}]
"""
INPUT_OFF = bytes.fromhex("01 06 01 0E 00 01 04 00 00 00 00")
STATUS_LENGTH = 23


class Tap:
    def __init__(self, port: str, delays_s: list[float]) -> None:
        self._upstream = ("127.0.0.1", int(port.rpartition(":")[2]))
        self._delays_s = delays_s
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._reply = b""
        self._crossed_at: float | None = None
        threading.Thread(target=self._pass_requests, daemon=True).start()

    def _pass_requests(self) -> None:
        with (
            self._listener,
            self._listener.accept()[0] as driver,
            socket.create_connection(self._upstream) as load,
        ):
            for end in (driver, load):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pass_replies, args=(load, driver), daemon=True).start()
            while request := driver.recv(256):
                if self._crossed_at is not None and request.startswith(INPUT_OFF):
                    self._delays_s.append(time.perf_counter() - self._crossed_at)
                    self._crossed_at = None
                self._reply = b""
                load.sendall(request)
            load.shutdown(socket.SHUT_RDWR)

    def _pass_replies(self, load: socket.socket, driver: socket.socket) -> None:
        while data := load.recv(256):
            self._reply += data
            if len(self._reply) == STATUS_LENGTH and self._crossed_at is None:
                status = codec.decode_status(self._reply[3:-2])
                if status.input_on and status.voltage_v <= END_V:
                    self._crossed_at = time.perf_counter()
            driver.sendall(data)


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    wanted = 30 if quick else 300
    delays_s: list[float] = []
    with emulated(folder, 8, "--source", "dc:12V:0.2ohm") as bench:
        text = bench.text
        for device in bench.devices.values():
            if device.family.role == "load" and device.port:
                text = text.replace(device.port, Tap(device.port, delays_s).port)
        (folder / "tapped.yaml").write_text(text, encoding="utf-8")
        with running(load_bench(folder / "tapped.yaml"), WORKFLOW):
            give_up = time.monotonic() + wanted
            while len(delays_s) < wanted and time.monotonic() < give_up:
                time.sleep(0.2)
            measured_s = delays_s[:wanted]
    allowed_s = TICK_S + TIMING.pause_s
    yield Figure(
        f'From the crossing reply to "off" on the wire, p99 of {len(measured_s)}, KP184',
        f"{p99(measured_s) * 1000:.1f} ms",
        f"one tick and its {TIMING.pause_s * 1000:.0f} ms pause, {allowed_s * 1000:.0f} ms",
        "no more",
        p99(measured_s) <= allowed_s,
    )
