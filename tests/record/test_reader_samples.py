import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.record import corrections
from sequencer.record.reader import Run
from sequencer.record.thinning import thin
from tests.reports.made_runs import Recording, capacity_run, cycling_run

COLUMNS = ["time_s", "step", "cycle", "voltage_v", "current_a", "temperature_c", "charge_ah", "energy_wh"]


def test_samples_carry_their_step_and_cycle_and_a_signed_current(tmp_path):
    run = Run(cycling_run(tmp_path))
    samples = run.samples()
    assert list(samples) == COLUMNS
    assert len(samples) == run.sample_count == 3 * (61 + 11 + 61)
    last = samples.iloc[-1]
    assert (last["step"], last["cycle"], last["voltage_v"], last["current_a"]) == (9, 3, 6.0, -4.5)
    assert last["charge_ah"] == pytest.approx(4.5)
    assert list(run.samples(60, 180)["time_s"]) == [60, 120, 180]
    assert list(run.samples(step=2)["current_a"]) == [0] * 11


def test_steps_cycles_and_events_open_as_frames(tmp_path):
    run = Run(cycling_run(tmp_path))
    assert list(run.cycles_frame()["capacity_ah"]) == pytest.approx([4, 4.4, 4.5])
    assert list(run.steps_frame()["peak_v"].dropna()) == [9, 9, 9]
    assert list(run.events_frame()["step"]) == list(range(1, 10))


def test_a_run_with_nothing_in_it_gives_empty_frames_with_their_columns(tmp_path):
    run = Run(Recording(tmp_path).close("aborted"))
    assert list(run.samples()) == list(run.curve()) == COLUMNS
    frames = [run.samples(), run.curve(), run.cell_samples(), run.cell_curves(), run.cells_frame()]
    assert all(frame.empty for frame in [*frames, run.steps_frame(), run.cycles_frame(), run.events_frame()])
    assert list(run.sample_chunks()) == []


def test_chunks_add_up_to_the_whole_with_an_exclusion_across_their_borders(tmp_path):
    folder = capacity_run(tmp_path, wild={500: (7.0, -50.0)})
    corrections.exclude(folder, 450, 1300)
    run = Run(folder)
    chunks = list(run.sample_chunks(50))
    assert max(map(len, chunks)) == 50
    pd.testing.assert_frame_equal(pd.concat(chunks, ignore_index=True), run.samples())
    assert len(run.samples(raw=True)) - len(run.samples()) == 86


def test_cells_are_read_whole_thinned_and_summed_up(tmp_path):
    run = Run(Recording(tmp_path, period_s=1).step("charge", 1, 900, (12, 16), cells=4).close())
    assert len(run.cell_samples()) == 4 * 901
    assert run.cell_curves(50).groupby("cell").size().max() <= 50
    cells = run.cells_frame()
    assert list(cells["cell"]) == [1, 2, 3, 4]
    assert list(cells["end_v"]) == pytest.approx([4.0, 4.01, 4.02, 4.03])
    assert list(cells["min_v"]) == pytest.approx([3.0, 3.01, 3.02, 3.03])


def test_a_long_live_run_keeps_its_one_sample_peaks_as_it_grows_and_is_corrected(tmp_path):
    live = Recording(tmp_path, period_s=1, durable=True)
    live.step("discharge", -2, 55_000, wild={31_337: (1.5, -2.0), 47_777: (7.0, -9.0)})
    earlier = Run(live.folder)
    curve = earlier.curve(points=300)
    assert len(curve) <= 300
    assert curve.attrs == {"samples": 55_001, "thinned": True}
    assert {0, 31_337, 47_777, 55_000} <= set(curve["time_s"])

    live.step("charge", 2, 3000, wild={1234: (11.0, 2.0)})
    grown = Run(live.folder).curve(points=300)
    assert (grown["voltage_v"].min(), grown["voltage_v"].max()) == (1.5, 11.0)
    assert {55_000, 55_001} <= set(grown["time_s"])
    assert grown["time_s"].is_monotonic_increasing and grown["time_s"].is_unique
    assert earlier.curve(points=300)["time_s"].max() == 55_000
    assert list(Run(live.folder).curve(1001, 57_345, points=300)["time_s"].iloc[[0, -1]]) == [1001, 57_345]

    corrections.exclude(live.folder, 31_337)
    assert Run(live.close()).curve(points=300)["voltage_v"].min() == 6.0


@given(st.integers(0, 2**32 - 1), st.integers(1, 3000), st.integers(8, 400), st.integers(1, 500))
def test_thinning_keeps_the_ends_and_every_extreme_within_its_budget(seed, count, points, step_length):
    random = np.random.default_rng(seed)
    channels = random.normal(size=(count, 3))
    channels[random.random(count) < random.choice([0, 0.5, 1]), 2] = np.nan
    kept = thin(np.cumsum(random.integers(0, 3, count)), np.arange(count) // step_length, channels, points)
    assert kept.sum() <= points and kept[0] and kept[-1]
    for pick in (np.fmin, np.fmax):
        np.testing.assert_array_equal(pick.reduce(channels[kept]), pick.reduce(channels))


def test_opening_a_corrected_run_imports_neither_pandas_nor_numpy(tmp_path):
    folder = capacity_run(tmp_path)
    corrections.exclude(folder, 100, 200)
    script = (
        "import sys; from sequencer.record.reader import Run; Run(sys.argv[1]).summary();"
        "print([name for name in ('pandas', 'numpy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, folder], encoding="utf-8").strip() == "[]"
