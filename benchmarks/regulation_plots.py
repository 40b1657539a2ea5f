"""Draws the plots of docs/regulation.md and prints its figures: `python -m benchmarks.regulation_plots`."""

import math
from pathlib import Path
from random import Random

from matplotlib.figure import Figure
from PIL import Image

from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from reports import palette
from tests.steps.lagging_load import Metered, lagging
from tests.steps.settling import Case, corners, on_kp184, overshoot, run_case, settled_s

IMAGES = Path(__file__).parent.parent / "docs" / "images"
RANDOM_CASES = 300


def ohms(ohm: float) -> str:
    return f"{ohm * 1000:g} mΩ" if ohm < 1 else f"{ohm:g} Ω"


def two_plots(name: str, left, right) -> None:
    figure = Figure(figsize=(9, 3.3), dpi=100, layout="constrained")
    for axes, draw in zip(figure.subplots(1, 2), (left, right), strict=True):
        axes.set_prop_cycle(color=[f"#{colour}" for colour in palette.LINES])
        axes.set(xlabel="Time (s)", ylabel="Current (A)")
        axes.grid(color=f"#{palette.RULE}")
        axes.margins(x=0)
        draw(axes)
        axes.legend(fontsize=8)
    path = IMAGES / f"regulation-{name}.png"
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def trace(axes, drawn, label: str, per_a: float = 1.0) -> None:
    axes.step([s for s, _ in drawn], [a * per_a for _, a in drawn], where="pre", label=label, linewidth=1.2)


def settling(axes, title: str, cases: list[Case]) -> None:
    axes.axhspan(98, 102, color=f"#{palette.GOOD}")
    axes.axvline(10, color=f"#{palette.GREY}", linestyle="--", linewidth=1)
    for case in cases:
        trace(axes, run_case(case)[1], f"{ohms(case.ohm)}, {case.final_a:.3g} A", 100 / case.final_a)
    axes.set(title=title, ylabel="Share of the final current (%)")


def cvl(axes) -> None:
    cases = [Case("cvl", 12, ohm, max(0.5, 0.1 / ohm)) for ohm in (0.005, 0.02, 0.1, 0.5, 2)]
    settling(axes, "cvl on 12 V", cases)


def cwl(axes) -> None:
    most = {case.ohm: case for case in corners(12) if case.type == "cwl"}
    settling(axes, "cwl on 12 V", list(most.values()))


def battery(axes) -> None:
    for name, step in (
        ("cvl 3.2 V, limit 3 A", "cvl, voltage: 3.2, current_limit: 3, min_current: 0.3"),
        ("cwl 5 W, to 3.0 V", "cwl, power: 5, current_limit: 3, min_voltage: 3.0"),
    ):
        model = Battery("li-ion", 1, 3, soc=0.12)
        trace(axes, on_kp184(f"- {{type: {step}}}", model, "li-ion:1:3Ah")[1], name)
    axes.set(title="A 3 Ah Li-ion cell, from 12 %")


def noise(axes) -> None:
    for ohm in (0.005, 0.01, 0.05):
        source = Metered(ResistiveSource(12, ohm))
        lagging(Case("cvl", 12, ohm, 0.1 / ohm).workflow(120), source, noise_v=0.004)
        trace(axes, [point for point in source.drawn if point[0] <= 120], ohms(ohm))
    axes.set(title="cvl 100 mV below 12 V, in 4 mV rms of noise", ylim=(0, 30))


def random_cases() -> list[Case]:
    random, cases = Random(0), []
    while len(cases) < RANDOM_CASES:
        ohm = math.exp(random.uniform(math.log(0.005), math.log(2)))
        ends = list(corners(random.choice((3.7, 7.2, 12, 24, 48)), [ohm]))
        for least, most in zip(ends[::2], ends[1::2], strict=True):
            cases.append(least._replace(final_a=random.uniform(least.final_a, most.final_a)))
    return cases


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    two_plots("settling", cvl, cwl)
    two_plots("stability", battery, noise)
    cases = [*corners(3.7), *corners(12), *random_cases()]
    for kind in ("cvl", "cwl"):
        runs = [
            (run_case(case, seed=n)[1], case.final_a) for n, case in enumerate(cases) if case.type == kind
        ]
        slowest_s, most = max(settled_s(*run) for run in runs), max(overshoot(*run) for run in runs)
        print(f"{kind}: {len(runs)} cases, within 2 % after {slowest_s:.1f} s at worst, overshoot {most:.1%}")


if __name__ == "__main__":
    main()
