import contextlib

import pytest

from tests.station.campaign.staging import USUAL
from tests.station.campaign.station import Station
from tests.station.real_bench import RealBench


@pytest.fixture
def bench(tmp_path):
    """A Riden and a KP184 around a half-charged NiMH module, in real time."""
    with RealBench(tmp_path) as served:
        yield served


@pytest.fixture
def station_of(tmp_path):
    """Opens a station on virtual time, and closes the one before it."""
    with contextlib.ExitStack() as stack:

        def open_station(bench=USUAL, source=None):
            stack.close()
            return stack.enter_context(Station(tmp_path / "runs", bench, source))

        yield open_station
