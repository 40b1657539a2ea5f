import json

import pytest

from sequencer.cli.main import main


def test_the_rows_of_a_plis_own_log_import_with_the_totals_that_it_states(shared, tmp_path, capsys):
    entries = json.loads((shared / "protocols/pli.json").read_text(encoding="utf-8"))
    log = next(entry["meaning"] for entry in entries if entry["name"] == "usb_log_example")
    path = tmp_path / log["file"]
    path.write_text("\n".join(",".join(map(str, row)) for row in [log["columns"], *log["rows"]]))
    assert main(["import", str(path), "--out", str(tmp_path), "--no-report", "--json"]) == 0
    [step] = [step for step in json.loads(capsys.readouterr().out)["steps"] if step["type"] != "wait"]
    assert step["type"] == "discharge"
    assert (step["charge_ah"], step["energy_wh"]) == pytest.approx(
        (log["charge_Ah"], log["energy_Wh"]), rel=0.02
    )
