"""The seeded fault campaign, on virtual time. From the top of the repository:

python -m benchmarks.fault_campaign 10000        seeds 0 to 9999
python -m benchmarks.fault_campaign --seed 417   one scenario, with its events
"""

import argparse
import sys
import time
import traceback
from collections import Counter

from tests.station.campaign.play import play
from tests.station.campaign.scenario import draw


def show(seed: int) -> bool:
    scenario = draw(seed)
    verdict = play(scenario)
    print(scenario.bench, *scenario.workflows.values(), *scenario.mishaps, sep="\n")
    for event in verdict.events:
        print(f"{event.time_s:8.2f}  {event.kind}: {event.message}")
    print(verdict.ending, verdict.breaches or "")
    return not verdict.breaches


def campaign(seeds: range) -> bool:
    tallies: dict[str, Counter[str]] = {
        name: Counter() for name in ("benches", "mishaps", "endings", "breaches")
    }
    blind_s = lost_s = virtual_s = 0.0
    resumes = 0
    for count, seed in enumerate(seeds, 1):
        scenario = draw(seed)
        tallies["benches"][scenario.layout] += 1
        try:
            verdict = play(scenario)
        except Exception:
            print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
            tallies["breaches"]["exception"] += 1
            continue
        for check, words in verdict.breaches.items():
            print(f"seed {seed} ({scenario.layout}), {check}: {words}", flush=True)
        tallies["mishaps"].update(verdict.struck)
        tallies["endings"][verdict.ending] += 1
        tallies["breaches"].update(verdict.breaches.keys())
        blind_s, lost_s = max(blind_s, verdict.longest_blind_s), max(lost_s, verdict.longest_lost_s)
        virtual_s, resumes = virtual_s + verdict.virtual_s, resumes + verdict.resumes
        if count % 250 == 0 or count == len(seeds):
            print(
                f"{count} scenarios, {virtual_s / 3600:.1f} h of virtual time, {time.process_time():.0f} s of CPU"
            )
            for name, tally in tallies.items():
                print(f"  {name}: {', '.join(f'{key} {n}' for key, n in tally.most_common()) or 'none'}")
            print(f"  resumes: {resumes}; most samples lost in a crash: {lost_s:.2f} s")
            print(
                f"  longest that a reachable KP184 or Riden was on, unread or unwanted: {blind_s:.2f} s",
                flush=True,
            )
    return not tallies["breaches"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("count", type=int, nargs="?", default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="play this one alone")
    args = parser.parse_args()
    held = campaign(range(args.first, args.first + args.count)) if args.seed is None else show(args.seed)
    sys.exit(not held)


if __name__ == "__main__":
    main()
