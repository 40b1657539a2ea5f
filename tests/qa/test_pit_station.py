"""In real time, since the station's boards and relay are slow. The processor is idle for most of it."""

import pytest

from tests.qa.people import outcomes, qa


def failed(report):
    return {
        row["row"]: [
            n for n, one in enumerate(row["attempts"][0]["judgements"]) if one["outcome"] == "failed"
        ]
        for row in report["rows"]
        if row["outcome"] == "failed"
    }


@pytest.mark.timeout(900)
def test_a_machine_judges_every_row_on_the_emulated_bench_and_they_pass(tmp_path, capsys):
    status, report = qa(capsys, "run", "pit-station", "--yes", "--out", tmp_path)
    assert [row for row in report["rows"] if row["outcome"] != "passed"] == []
    assert (status, len(report["rows"]), report["marks"]) == (0, 20, ["emulated", "injected"])
    assert {one["by"] for row in report["rows"] for one in row["attempts"][0]["judgements"]} == {"machine"}


def test_a_welded_relay_and_a_biased_sensor_fail_the_rows_that_look_for_them(tmp_path, capsys):
    run = ("run", "pit-station", "--yes", "--out", tmp_path)
    status, welded = qa(capsys, *run, "--fault", "relay.welded", "--rows", "1.4,3.2")
    # The relay is still closed, and the run says so; but the bypass does go off.
    assert (status, failed(welded), outcomes(welded)["3.2"]) == (1, {"1.4": [1, 3]}, "passed")
    status, biased = qa(capsys, *run, "--fault", "bms.voltage_bias.2=25mV", "--rows", "2.2")
    assert (status, failed(biased)) == (1, {"2.2": [1]})
