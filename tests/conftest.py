import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from tests.guardians import kill_guardians

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def missing(what):
    """Skip on a developer's machine; in CI, nothing may be missing."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not here")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's recordings and frames, which is not part of the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        missing("the folder of outside data, ../shared,")
    return folder


@pytest.fixture(scope="session")
def tool():
    """Finds an outside program, beside this Python or on the PATH."""

    def find(name):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        return shutil.which(name, path=path) or missing(f"the program {name}")

    return find


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SEQUENCER_HOME", str(home := tmp_path_factory.mktemp("state")))
    yield
    kill_guardians(home)


@pytest.fixture
def cli(tmp_path):
    """Runs `sequencer` as a user would, in an empty folder, and fails on any traceback."""

    def run(*args, stdin="", timeout=240):
        done = subprocess.run(
            [sys.executable, "-m", "sequencer", *map(str, args)],
            cwd=tmp_path,
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            timeout=timeout,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


def pytest_collection_finish():
    # Or every full collection would walk through all the tests and all that they import.
    gc.freeze()


def pytest_collection_modifyitems(items):
    """Files that spend minutes waiting in real time start first, so that the others run meanwhile."""
    first = [
        "qa/test_pit_station",
        "station/test_run",
        "web/test_browser",
        "station/test_guardian",
        "web/",
        "qa/",
    ]

    def rank(item):
        return next(
            (n for n, part in enumerate(first) if item.nodeid.startswith(f"tests/{part}")), len(first)
        )

    items.sort(key=rank)
