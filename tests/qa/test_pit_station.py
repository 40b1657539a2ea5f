"""In real time, through the control process and its sockets: one row of each kind. test_bundled.py runs them all."""

from tests.qa.people import qa

# A refusal, a bench less some devices, a live run's logs, a pulled cable; then a comparison, a stop and a trip.
ROWS = ["1.1", "1.2", "1.4", "1.5", "1.8", "2.2", "3.3", "3.5", "3.7"]


def test_a_machine_judges_rows_on_the_emulated_bench_and_they_pass(tmp_path, capsys):
    _, report = qa(capsys, "run", "pit-station", "--yes", "--out", tmp_path, "--rows", ",".join(ROWS))
    assert [row for row in report["rows"] if row["row"] in ROWS and row["outcome"] != "passed"] == []
    assert (report["verdict"], report["marks"]) == ("incomplete", ["emulated", "injected"])
