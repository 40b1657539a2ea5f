"""The package beside this file, found as pip would leave it and used through the command alone."""

import ast
import json
import os
import pkgutil
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from devices.models.resistive import ResistiveSource
from tests.conftest import ROOT
from tests.station.real_bench import RealBench

HERE = Path(__file__).parent
BENCH = "devices: {load: {driver: acme, port: COM9}}"
WORKFLOW = "limits: {min_voltage: 5 V}\nsteps: [{type: sag, current: %s, time: 0.3 s, expect: sag_v < 0.6}]"


@pytest.fixture
def entry_points(tmp_path, monkeypatch):
    """The package's files and the metadata from its pyproject.toml, on the path of every process."""
    project = tomllib.loads((HERE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    site = tmp_path / "site-packages"
    shutil.copytree(HERE / "acme_sequencer", site / "acme_sequencer")
    (info := site / "acme_sequencer-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(site), os.getenv("PYTHONPATH")])))
    return info / "entry_points.txt"


def test_a_plug_ins_step_runs_on_a_plug_ins_driver(entry_points, tmp_path):
    with RealBench(tmp_path, BENCH, lambda channel: ResistiveSource(12.0, 0.25)) as bench:
        status, result = bench.result(bench.run(WORKFLOW % "2 A"))
        assert (status, result["steps"][0]["type"], result["steps"][0]["sag_v"]) == (0, "sag", 0.5)
        assert not bench.is_on("load")
        assert bench.runs()[0].info.instruments[0].model == "Acme 1"


def test_check_holds_a_plug_ins_step_to_a_plug_ins_ratings(entry_points, tmp_path, cli):
    (tmp_path / "bench.yaml").write_text(BENCH)
    (tmp_path / "sag.yaml").write_text(WORKFLOW % "6 A")
    done = cli("check", "sag.yaml", "--bench", "bench.yaml")
    assert done.returncode == 2
    assert 'sag.yaml:2:30: current 6 A is more than load "load" can sink (5 A)' in done.stderr


def test_a_plug_in_is_listed_and_one_that_is_broken_hides_no_other(entry_points, cli):
    broken = "gone = nowhere:FAMILY\nalias = acme_sequencer.load:FAMILY\n"
    entry_points.write_text(entry_points.read_text().replace("acme =", f"{broken}acme ="))
    done = cli("devices", "list", "--json")
    assert {"kp184", "acme"} <= {one["driver"] for one in json.loads(done.stdout)["drivers"]}
    assert 'the plug-in for driver "gone" (nowhere:FAMILY) failed to load' in done.stderr
    assert '"alias" (acme_sequencer.load:FAMILY) is no Family of that name' in done.stderr


def test_the_public_names_exist_and_the_plug_in_uses_no_other():
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `((?:devices|sequencer)\.[\w.]+)` \| ([^|]+) \|", page, re.MULTILINE)
    public = {f"{module}:{name}" for module, names in rows for name in re.findall(r"`(\w+)`", names)}
    assert all(pkgutil.resolve_name(name) for name in public)
    used = {
        f"{node.module}:{alias.name}"
        for path in (HERE / "acme_sequencer").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("devices", "sequencer"))
        for alias in node.names
    }
    assert len(used) > 20
    assert used - public == set()
