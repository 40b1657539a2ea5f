"""The page in real Chromium, on the emulated bench."""

import io
import re
from itertools import pairwise

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from sequencer.cli.main import main
from sequencer.record.reader import Run
from sequencer.web.access.accounts import Accounts
from sequencer.workflow.param_files import read_param_file
from tests.web.screen import arrive, button, choose, curve, download, field, go, panel, readout, refusal
from tests.web.served import DISCHARGE, PASSWORD, until

MARKUP = "<img src=x onerror=alert(1)>{{7*7}}`${x}`"
LOOPS = """\
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
params: {current: 0.5 A}
steps:
  - {type: prompt, message: How hard, param: current}
  - {type: cwl, power: 20 W, current_limit: $current, timeout: 1 h}
  - {type: cvl, voltage: 7.8 V, current_limit: 1 A, timeout: 1 h}
"""


def state(page):
    return page.locator(".pill.live").first


def test_a_run_is_started_watched_paused_tripped_and_its_workbook_downloaded(server, visit):
    page = visit("/start?workflow=gentle", user=None)
    page.get_by_label("Name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    arrive(page, "**/start?workflow=gentle")
    expect(page.get_by_text("0.1 A to 2 A.")).to_be_visible()
    field(page, "Current").fill("3 A")
    expect(panel(page, "The plan")).to_contain_text("outside its range")
    expect(button(page, "Review and start")).to_be_disabled()
    field(page, "Serial").fill("A17")
    field(page, "Current").fill("0.8 A")
    button(page, "Review and start").click()
    expect(readout(page, "At the terminals")).to_have_text(re.compile(r"7\.\d{3} V"))
    assert not server.live()
    button(page, "Start now").click()
    arrive(page, "**/runs/*_A17")

    expect(readout(page, "Current")).to_have_text(re.compile(r"-0\.(79|80)\d A"))
    grown = curve(page, longer_than=len(curve(page)))
    assert all(7.7 < volts < 8.1 for _, volts in grown)
    expect(page.locator(".plan .now")).to_contain_text("1. discharge")

    expect(button(page, "Continue")).to_be_disabled()
    button(page, "Pause").click()
    expect(state(page)).to_have_text("Paused")
    expect(readout(page, "Current")).to_have_text(re.compile(r"0\.00\d A"))
    button(page, "Continue").click()
    expect(state(page)).to_have_text("Discharging")

    # 18 A through the module's own resistance pulls it below the workflow's limit of 7.7 V.
    field(page, "current").fill("18 A")
    button(page, "Apply").click()
    expect(state(page)).to_have_text("Aborted")
    expect(page.locator(".notice.bad:visible")).to_contain_text(re.compile("7.7 V.*confirmed off"))
    expect(readout(page, "Discharged")).to_be_visible()
    expect(button(page, "Resume")).to_be_hidden()

    book = load_workbook(io.BytesIO(download(page, "Workbook").path().read_bytes()))
    summary = " ".join(str(cell.value) for row in book["Summary"] for cell in row)
    assert "A17" in summary and "Aborted" in summary

    go(page, "/")
    expect(page.locator("[data-channel=a] .notice.bad")).to_contain_text("Check the leads")
    go(page, "/start")
    expect(field(page, "Current")).to_have_value("0.8 A")
    expect(field(page, "Serial")).to_have_value("")


def test_a_workflow_is_mended_in_the_editor_simulated_and_saved(server, visit):
    broken = DISCHARGE.replace("timeout: 1 h}", "timeuot: 10 min}", 1)
    (server.workflows / "broken.yaml").write_text(broken, encoding="utf-8")
    (server.folder / "beside.yaml").write_text(DISCHARGE, encoding="utf-8")
    page = visit("/author?workflow=../beside")
    expect(page.locator(".notice.bad")).to_contain_text("outside the folders")
    expect(page.locator(".cm-editor")).to_have_count(0)

    go(page, "/author?workflow=broken")
    faulty = page.locator(".cm-line.line-error")
    expect(faulty).to_contain_text(re.compile(r'type: discharge.*Did you mean "timeout"'))
    expect(panel(page, "Check")).to_contain_text("Line 7:")
    expect(button(page, "Simulate")).to_be_disabled()

    page.locator(".cm-line").first.click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(mended := broken.replace("timeuot", "timeout"))
    expect(faulty).to_have_count(0)
    button(page, "Simulate").click()
    # 0.5 A for 10 minutes.
    expect(readout(page, "Discharged")).to_have_text(re.compile(r"0\.083\d* Ah"))
    assert curve(page)[-1][0] == pytest.approx(70, abs=0.2)

    button(page, "Save…").click()
    field(page, "Name").fill("../escaped")
    button(page, "Save").click()
    expect(page.get_by_text("outside the folders")).to_be_visible()
    assert not (server.folder / "escaped.yaml").exists()
    page.get_by_role("dialog").wait_for(state="detached")
    button(page, "Save…").click()
    button(page, "Save").click()
    expect(page.get_by_text('Saved as "broken"')).to_be_visible()
    assert (server.workflows / "broken.yaml").read_text(encoding="utf-8") == mended


def test_killing_the_server_changes_nothing_in_the_run_and_the_page_finds_it_again(server, visit):
    run_id = server.begin()
    page = visit(f"/runs/{run_id}")
    expect(state(page)).to_have_text("Discharging")
    # The first samples are taken while the current is still rising.
    until(lambda: (Run(server.runs / run_id).samples()["current_a"] < -0.49).any())
    server.process.kill()
    server.process.wait()
    killed_at_s = Run(server.runs / run_id).duration_s
    expect(page.get_by_text("No contact with the server")).to_be_visible()
    expect(page.locator(".readouts.live")).to_have_css("opacity", "0.4")
    until(lambda: Run(server.runs / run_id).duration_s > killed_at_s + 3)

    drawn = len(curve(page))
    server.start()
    expect(page.get_by_text("No contact with the server")).to_be_hidden()
    curve(page, longer_than=drawn)
    expect(state(page)).to_have_text("Discharging")
    run = Run(server.runs / run_id)
    meanwhile = run.samples(from_s=killed_at_s)
    assert run.info.status == "running"
    assert meanwhile["current_a"].between(-0.51, -0.49).all()
    assert all(before < after for before, after in pairwise(meanwhile["charge_ah"]))
    assert {event.kind for event in run.events} <= {"step_started", "may_sleep", "warning"}
    assert len(server.processes("sequencer.web.demo")) == 1


def test_stop_everything_works_over_a_dialog_and_the_run_can_be_resumed(server, visit):
    run_id = server.begin(serial=MARKUP)
    page = visit(f"/runs/{run_id}", width=360)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    button(page, "Skip step").click()
    expect(page.get_by_text("Skip this step?")).to_be_visible()
    button(page, "Stop everything").click()
    expect(page.locator(".q-notification")).to_contain_text("All outputs are confirmed off.")
    assert Run(server.runs / run_id).info.reason.startswith("ann stopped everything")
    button(page, "Cancel").click()
    button(page, "Resume").click()
    button(page, "Resume now").click()
    expect(state(page)).to_have_text("Discharging")
    assert page.locator("main img").count() == 0


def test_values_are_saved_and_loaded_again(server, visit):
    (server.workflows / "params").mkdir()
    (server.workflows / "params" / "by-hand.yaml").write_text("Current: 1.5 A", encoding="utf-8")
    (server.workflows / "params" / "foreign.yaml").write_text("rate: 1 C", encoding="utf-8")
    page = visit("/start?workflow=gentle&channel=b")
    expect(page.get_by_text("This emulated channel holds a lifepo4:8:10Ah")).to_be_visible()
    field(page, "Current").fill("0.7 A")
    button(page, "Save…").click()
    button(page, "Save").click()
    expect(page.get_by_text('Saved as "gentle"')).to_be_visible()
    assert read_param_file(server.workflows / "params" / "gentle.yaml")["current"].text == "0.7 A"
    button(page, "Defaults").click()
    expect(field(page, "Current")).to_have_value("0.5 A")
    for name, current in (("gentle", "0.7 A"), ("by-hand", "1.5 A")):
        choose(page, "Load saved values", name)
        expect(panel(page, "The plan")).to_contain_text(f"current = {current}")
    choose(page, "Load saved values", "foreign")
    assert "this one has no rate" in refusal(page)


def test_a_prompt_is_answered_and_the_loops_of_the_steps_after_it_are_tuned(server, visit):
    (server.workflows / "loops.yaml").write_text(LOOPS, encoding="utf-8")
    run_id = server.api("runs", {"workflow": "loops", "channel": "a"})["id"]
    page = visit(f"/runs/{run_id}")
    field(page, "Your answer").fill("1.2 A")
    button(page, "Answer").click()
    expect(readout(page, "Current")).to_have_text(re.compile(r"-1\.(19|20)\d A"))

    expect(panel(page, "Change this step")).to_contain_text("Now chosen by measuring.")
    field(page, "ki").fill("-1")
    button(page, "Apply").click()
    assert "cwl gains are positive" in refusal(page)
    field(page, "ki").fill("0,05")
    field(page, "power").fill("4")
    button(page, "Apply").click()
    expect(field(page, "ki")).to_have_value("0.05")
    expect(readout(page, "Power")).to_have_text(re.compile(r"-(3\.9|4\.[0-2])\d W"))
    field(page, "ki").fill("")
    button(page, "Apply").click()
    assert "ki cannot be taken out" in refusal(page)

    server.api(f"runs/{run_id}/skip", {})
    expect(field(page, "voltage")).to_have_value("7.8 V")
    field(page, "ki").fill("-2")
    button(page, "Apply").click()
    expect(panel(page, "Events")).to_contain_text("set ki = -2 in step 3")
    assert server.api(f"runs/{run_id}")["steps"][-2]["ki"] == 0.05


def test_silent_instruments_look_stale_and_raise_an_alarm(server, visit):
    server.begin()
    card = visit("/").locator("[data-channel=a]")
    expect(card.locator(".readouts")).to_have_css("opacity", "1")
    (emulators,) = server.processes("sequencer.web.demo")
    emulators.suspend()
    try:
        expect(card.locator(".notice.bad")).to_contain_text("Lost the link")
        expect(card.locator(".readouts")).to_have_css("opacity", "0.4")
    finally:
        emulators.resume()
    expect(card.locator(".readouts")).to_have_css("opacity", "1")


def test_the_server_refuses_a_viewers_action_even_when_its_button_can_be_pressed(server, visit):
    run_id = server.begin()
    Accounts().add("eve", PASSWORD, "operator")
    page = visit(f"/runs/{run_id}", user="eve")
    expect(button(page, "Pause")).to_be_enabled()
    users = Accounts().path
    before, _, own = users.read_text(encoding="utf-8").partition('"eve"')
    (draft := users.with_suffix(".new")).write_text(
        f'{before}"eve"{own.replace("operator", "viewer")}', "utf-8"
    )
    draft.replace(users)
    for name in ("Pause", "Stop everything"):
        button(page, name).click()
        assert "view-only" in refusal(page)
    assert [run["output"] for run in server.live()] == ["load"]

    go(page, f"/runs/{run_id}")
    expect(readout(page, "Voltage")).to_have_text(re.compile(r"7\.\d{3} V"))
    for name in ("Pause", "Stop", "Stop everything"):
        expect(button(page, name)).to_be_disabled()
    Accounts().remove("eve")
    page.wait_for_url("**/login")


def test_a_log_is_imported_zoomed_and_corrected(server, visit, tmp_path):
    rows = (f"{second},{4.1 - second / 10_000:.4f},-1.0" for second in range(7201))
    log = tmp_path / "cell 7.csv"
    log.write_text("\n".join(["Time (s),Voltage (V),Current (A)", *rows]), encoding="utf-8")
    page = visit("/history")
    button(page, "Import a log…").click()
    page.locator("input[type=file]").set_input_files(log)
    expect(page.get_by_text("Received cell-7.csv")).to_be_visible()
    field(page, "Serial").fill("--out=elsewhere")
    button(page, "Import").click()
    arrive(page, "**/runs/*")
    expect(page.get_by_role("heading", level=1)).to_have_text("--out=elsewhere")
    expect(readout(page, "Energy")).to_have_text("7.480 Wh")

    def seconds_drawn_around_the_middle():
        return sum(58 <= minutes < 62 for minutes, _ in curve(page))

    assert seconds_drawn_around_the_middle() < 120
    for _ in range(3):
        button(page, "Zoom in").first.click()
    until(lambda: seconds_drawn_around_the_middle() == 240)

    page.get_by_role("img", name="Curves", exact=True).click(position={"x": 420, "y": 120})
    assert 3150 < float(field(page, "At").input_value().split()[0]) < 4050
    field(page, "Note, or the reason to exclude").fill(MARKUP)
    button(page, "Exclude").click()
    expect(page.locator("main").get_by_text(MARKUP)).to_contain_text("Excluded the sample at")
    (folder,) = server.runs.glob("*elsewhere")
    assert len(Run(folder).samples()) == 7200
    button(page, "Undo").click()
    until(lambda: len(Run(folder).samples()) == 7201)
    button(page, "Reset the zoom").first.click()
    until(lambda: seconds_drawn_around_the_middle() < 120)


def test_runs_are_found_overlaid_listed_and_matched(server, visit, tmp_path):
    workflow = tmp_path / "screen.yaml"
    workflow.write_text(
        "- {type: ir, current1: 1 A, time1: 2 s, current2: 2 A, time2: 2 s}\n"
        "- {type: discharge, current: 2 A, min_voltage: 1 V/cell, timeout: 2 h}\n",
        encoding="utf-8",
    )
    for serial, capacity in (("M1", "1Ah"), ("M2", "1.1Ah"), ("other", "1Ah")):
        flags = [f"--battery=nimh:6:{capacity}", "--soc=100", f"--serial={serial}", f"--out={server.runs}"]
        assert main(["simulate", str(workflow), *flags, f"--brand={serial[0]}-brand", "--no-report"]) == 0
    page = visit("/history")
    expect(button(page, "Overlay")).to_be_disabled()
    field(page, "Search").fill("m-brand")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.locator("thead").get_by_role("checkbox").click()
    button(page, "Overlay").click()
    expect(panel(page, "Overlay").get_by_role("row").filter(has_text="lowest")).to_contain_text("M1")
    assert curve(page)[-1][1] == pytest.approx(6.0, abs=0.25)
    button(page, "Resistance list").click()
    expect(page.get_by_role("region", name="Resistance").locator("tbody tr")).to_have_count(2)
    assert download(page, "PDF").path().read_bytes().startswith(b"%PDF")
    button(page, "Match…").click()
    field(page, "Pack").fill("1x2")
    button(page, "Match").click()
    expect(panel(page, "Build sheet")).to_contain_text(re.compile("M1.*M2|M2.*M1", re.S))
