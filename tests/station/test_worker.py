"""How port workers pace their readings, by the requests on the wire."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from devices.emulation.virtual import virtual_driver
from sequencer.station.emulated_bench import usual_bench
from sequencer.station.live.handle import Handle
from sequencer.station.live.worker import PortWorker

PERIOD_S = 0.25


def reading_times(start_s, stall):
    """Of a KP184 that is connected at `start_s`, in a process that stands still during `stall`."""
    device = usual_bench().devices["load"]
    driver, _, clock = virtual_driver(device.family)
    clock.sleep(start_s)

    def wait(timeout):
        wake_s = clock.now() + timeout
        clock.sleep((stall[1] if stall[0] <= wake_s < stall[1] else wake_s) - clock.now())
        if clock.now() > 10:
            worker.stop()

    worker = PortWorker(lambda: driver.link.port, clock, SimpleNamespace(set=int, clear=int, wait=wait))
    worker.add(Handle(device))
    worker.run()
    return [at for at, way, _ in driver.link.port.transcript if way == "sent" and at > 4]


def test_an_instrument_is_read_once_in_each_of_its_periods():
    gaps = [later - at for at, later in pairwise(reading_times(0, (0, 0)))]
    assert len(gaps) > 20
    assert gaps == pytest.approx([PERIOD_S] * len(gaps))


def test_workers_that_a_stall_made_due_at_once_spread_out_again():
    times = [reading_times(start_s, (5, 5.6)) for start_s in (0, 0.06, 0.12, 0.18)]
    assert all(pytest.approx(next(at for at in one if at > 5.3)) == 5.6 for one in times)
    phases = sorted(one[-1] % PERIOD_S for one in times)
    assert min(later - at for at, later in pairwise(phases)) > 0.04
    after = [later - at for one in times for at, later in pairwise(one) if at > 5.3]
    assert PERIOD_S - 1e-6 < min(after) <= max(after) < 2 * PERIOD_S
