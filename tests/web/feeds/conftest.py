import pytest

from tests.station.real_bench import RealBench
from tests.web.feeds.mosquitto import Mosquitto


@pytest.fixture
def bench(tmp_path):
    with RealBench(tmp_path) as served:
        yield served


@pytest.fixture
def broker(tmp_path, tool, monkeypatch):
    """Not yet started."""
    monkeypatch.setenv("PATH", "/usr/sbin", prepend=":")
    for name in ("SEQUENCER_MQTT_USERNAME", "SEQUENCER_MQTT_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
    with Mosquitto(tool("mosquitto"), tmp_path) as mosquitto:
        yield mosquitto
