import pytest

from tests.station.real_bench import RealBench


@pytest.fixture
def bench(tmp_path):
    """A Riden and a KP184 around a half-charged NiMH module, in real time."""
    with RealBench(tmp_path) as served:
        yield served
