"""Every row of the bundled procedures, on virtual time: a message that is reworded fails its row here, in seconds."""

import pytest

from tests.qa.people import outcomes, qa

pytestmark = pytest.mark.usefixtures("virtual_time")


def unmet(report):
    """By row, what was measured for each criterion that failed."""
    return {
        row["row"]: {
            n: one["measured"]
            for n, one in enumerate(row["attempts"][0]["judgements"])
            if one["outcome"] == "failed"
        }
        for row in report["rows"]
        if row["outcome"] == "failed"
    }


def test_a_machine_judges_every_row_of_the_pit_station_and_they_pass(tmp_path, capsys, real_pdf):
    status, report = qa(capsys, "run", "pit-station", "--yes", "--out", tmp_path)
    assert unmet(report) == {}
    assert (status, len(report["rows"]), report["marks"]) == (0, 20, ["emulated", "injected"])
    assert {one["by"] for row in report["rows"] for one in row["attempts"][0]["judgements"]} == {"machine"}


def test_commissioning_passes_in_every_row_but_the_one_that_needs_a_person(tmp_path, capsys):
    _, report = qa(capsys, "run", "bench-commissioning", "--yes", "--out", tmp_path)
    assert unmet(report) == {}
    assert list(outcomes(report).values()) == ["not_run", *["passed"] * 11]


def test_a_welded_relay_and_a_biased_sensor_fail_the_rows_that_look_for_them(tmp_path, capsys):
    run = ("run", "pit-station", "--yes", "--out", tmp_path)
    status, welded = qa(capsys, *run, "--fault", "relay.welded", "--rows", "1.4,3.2")
    # The relay is still closed, and the run says so; but the bypass does go off.
    assert {row: list(criteria) for row, criteria in unmet(welded).items()} == {"1.4": [1, 3]}
    assert (status, outcomes(welded)["3.2"]) == (1, "passed")
    status, biased = qa(capsys, *run, "--fault", "bms.voltage_bias.2=25mV", "--rows", "2.2")
    assert (status, {row: list(criteria) for row, criteria in unmet(biased).items()}) == (1, {"2.2": [1]})
