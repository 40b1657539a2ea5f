"""The flags and the keyboard of `run` and `resume`. tests/station has what the runs themselves do."""

import os
import re
import socket
import sys
from argparse import Namespace
from pathlib import Path

import pytest

from sequencer.cli import live_flags
from sequencer.cli.ending import finish
from sequencer.cli.main import build_parser
from sequencer.workflow.recipe import bundled
from tests.station.real_bench import LONG_DISCHARGE, MODULE, RealBench, wait_for
from tests.workflow.checking import sequencer, write


@pytest.fixture
def bench(tmp_path):
    with RealBench(tmp_path) as served:
        yield served


def test_a_run_is_traced_port_by_port_and_resumed_with_a_trace_and_a_feed(bench):
    process = bench.run(LONG_DISCHARGE, "--trace", "bug.txt")
    folder = bench.view(current_a=-2.0)["run"]
    bench.ask("stop_all")
    assert bench.result(process)[0] == 4
    first = {name: (bench.folder / f"bug-{name}.txt").read_text(encoding="utf-8") for name in ("psu", "load")}
    for name, text in first.items():
        assert bench.ports[name] in text.partition("\n")[0]
        assert re.search(r"sent +01 03 .*\n.* received +01 03", text)

    flags = ["--yes", "--json", "--no-report", "--trace", "bug.txt", "--feed", "0"]
    process = bench.spawn("resume", folder, *flags)
    bench.view(current_a=-2.0)
    port = re.search(r"feed.* port (\d+)", process.log.read_text(encoding="utf-8"))[1]

    def milliamperes():
        with socket.create_connection(("127.0.0.1", int(port)), timeout=60) as feed:
            feed.sendall(b"KP184:?")
            return int.from_bytes(feed.makefile("rb").read(22)[6:10])

    wait_for(lambda: 1900 < milliamperes() < 2100, every_s=0.1)
    bench.ask("stop_all")
    assert bench.result(process)[0] == 4
    again = (bench.folder / "bug-load.txt").read_text(encoding="utf-8")
    assert again.startswith(first["load"]) and " sent " in again.removeprefix(first["load"])


def test_a_workbook_that_is_made_apart_is_named_whatever_the_code_page(tmp_path, monkeypatch, capsys):
    workflow = write(tmp_path / "w.yaml", MODULE + "steps: [{type: wait, timeout: 5}]")
    run = sequencer("simulate", workflow, "--out", tmp_path / "电池", "--no-report", "--json").json["run"]
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert finish(Namespace(json=False, no_report=False), Path(run), apart=True) == 0
    assert Path(capsys.readouterr().out.rpartition("Workbook: ")[2].strip()).is_file()


def test_a_trace_that_cannot_be_written_starts_nothing(tmp_path):
    bench = write(
        tmp_path / "bench.yaml", f"devices: {{load: {{driver: kp184, port: '{tmp_path}/no-port'}}}}"
    )
    workflow, trace = write(tmp_path / "w.yaml", LONG_DISCHARGE), tmp_path / "gone/bug.txt"
    done = sequencer("run", workflow, "--bench", bench, "--out", tmp_path / "runs", "--trace", trace)
    assert done.status == 2 and f"{trace}: cannot be written" in done.err


@pytest.mark.parametrize("flag", ["--feed=0", "--trace=bug.txt"])
def test_several_resumed_runs_cannot_share_a_feed_or_a_trace(flag):
    done = sequencer("resume", "--all", flag)
    assert done.status == 2 and "Name its folder" in done.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_an_enter_pressed_before_a_question_does_not_answer_it(bench):
    write(bench.folder / "serials.txt", "A\nB\n")
    wait, prompt = (
        "{type: wait, timeout: 1 h}",
        "{type: prompt, message: Swollen?, ask: value, default: unseen}",
    )
    keys, terminal = os.openpty()
    bench.callback(os.close, keys)
    bench.callback(os.close, terminal)
    process = bench.run(
        f"{MODULE}steps: [{wait}, {prompt}, {wait}]", "--batch", "serials.txt", stdin=terminal
    )

    def answer(question, line):
        wait_for(lambda: question in process.log.read_text(encoding="utf-8"))
        os.write(keys, line)

    def press_enter_and_skip(step):
        run = bench.view(step=step)["run"]
        os.write(keys, b"\n")
        bench.ask("skip", run=run)

    answer("Connect A", b"\n")
    press_enter_and_skip(1)
    answer("Swollen? [unseen]", b"slightly\n")
    press_enter_and_skip(3)
    answer("Connect B", b"no\n")
    answer("quits: \nConnect B", b"quit\n")
    status, result = bench.result(process)
    assert (status, result["not_run"], result["runs"][0]["steps"][1]["answer"]) == (4, ["B"], "slightly")


@pytest.mark.parametrize(("typed", "chosen"), [("kp184-riden", "a"), ("gone.yaml", "b")])
def test_live_runs_are_chosen_by_a_bundled_benchs_name_or_a_file_that_is_gone(
    tmp_path, monkeypatch, typed, chosen
):
    monkeypatch.chdir(tmp_path)
    benches = {"a": bundled("benches")["kp184-riden"], "b": tmp_path / "gone.yaml"}
    views = [
        {"run": name, "serial": "", "channel": name, "bench": str(path.resolve())}
        for name, path in benches.items()
    ]
    args = build_parser(["stop"]).parse_args(["stop", "--bench", typed])
    assert [view["channel"] for view in live_flags.chosen(args, views)] == [chosen]
