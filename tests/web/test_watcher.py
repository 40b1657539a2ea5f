"""The thread that every page and feed relies on for the live runs."""

import gc
import threading

from sequencer.web import watcher


def test_a_library_that_walks_all_objects_does_not_break_a_look(monkeypatch):
    """NiceGUI does, as it starts."""
    held, looking = [], watcher.Watcher()
    monkeypatch.setattr(watcher, "live_clients", lambda: held.extend(gc.get_objects()) or [])
    looking.sightings = (watcher.Sighting({}, 0.0),)
    looking.look()
    held.clear()
    assert looking.sightings == ()


def test_it_looks_again_after_an_internal_error_and_says_so_once(monkeypatch, caplog):
    fails, recovered = [False, True, True], threading.Event()

    def live_clients():
        if not fails:
            recovered.set()
        elif fails.pop(0):
            raise ZeroDivisionError
        return []

    monkeypatch.setattr(watcher, "live_clients", live_clients)
    monkeypatch.setattr(watcher, "_ASK_EVERY_S", 0.001)
    with watcher.Watcher().watching():
        assert recovered.wait(20)
    assert caplog.text.count("internal error (ZeroDivisionError())") == 1
