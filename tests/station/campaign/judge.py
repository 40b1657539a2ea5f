"""Holds the promises against the truth: the emulators' outputs, the circuit, and the bytes in the store."""

import math
import sqlite3
from collections import defaultdict
from contextlib import closing

from sequencer.record.reader import Run

# An output that can be reached is off this long after its channel's readings count as stale, at the latest.
OFF_AFTER_STALE_S = 3.0
LOST_IN_A_CRASH_S = 1.0
LOOK_EVERY_S = 0.25


class Judge:
    def __init__(self, station, gremlins):
        # By check: the first breach.
        self.breaches = {}
        self.longest_blind_s = self.longest_lost_s = 0.0
        # While the computer is dead, nothing is promised.
        self.excused_until = 0.0
        self._station, self._clock = station, station.clock
        self._members = {
            name: {role: gremlins[device.name] for role, device in channel.devices.items()}
            for name, channel in station.bench.channels.items()
        }
        self._runs, self._ended_at = {}, {}
        self._unwanted_since = {}
        # By folder: the rows that the store must hold, and the engine's rows that have not been seen there yet.
        self._owed, self._produced = defaultdict(list), defaultdict(list)
        self._read_at = dict.fromkeys(self._members, 0.0)
        for gremlin in gremlins.values():
            gremlin.on_switched = self._switched
        station.on_start, station.on_finish = self._started, self._finished
        station.apart(self._watch)

    def breach(self, check, words):
        self.breaches.setdefault(check, f"at {self._clock.now():.2f} s, {words}")

    def crashed(self, run):
        """What had been committed stays owed, and little else may be missing."""
        stored, owed = _rows(run.folder), self._owed[run.folder]
        produced = self._produced.pop(run.folder, [])
        kept = len(stored) - len(owed)
        if stored != owed + produced[:kept]:
            self.breach("samples", "the store does not hold the readings that were taken")
        if missing := produced[kept:]:
            lost_s = self._clock.now() - run.channel.zero_at - missing[0][0]
            self.longest_lost_s = max(self.longest_lost_s, missing[-1][0] - missing[0][0])
            if missing[-1][0] - missing[0][0] > LOST_IN_A_CRASH_S:
                self.breach("samples", f"a crash lost the last {lost_s:.2f} s")
        self._owed[run.folder] = stored

    def guarded(self, run, crashed_at):
        """The guardian has done all that it will do."""
        info = Run(run.folder).info
        if info.status == "running":
            self.breach("ending", "the guardian recorded nothing")
        elif info.status == "interrupted":
            self._check_ending(run.info.channel, info.reason, crashed_at)

    def close(self):
        for folder, owed in self._owed.items():
            stored = _rows(folder)
            if stored != owed + self._produced[folder]:
                self.breach(
                    "samples", f"{len(stored)} rows are stored, of {len(owed + self._produced[folder])}"
                )
            if [row[0] for row in stored] != sorted(row[0] for row in stored):
                self.breach("samples", "the stored time goes back")
        for name, circuit in self._station.circuits.items():
            if circuit.overlap_s and not any(gremlin.was_ever_rogue for gremlin in self._outputs(name)):
                self.breach(
                    "overlap", f"supply and load drove the battery together for {circuit.overlap_s:.3f} s"
                )

    def _started(self, run):
        name, journal = run.info.channel, run.engine.journal
        self._runs[name], add_row = run, journal.add_row
        self._ended_at.pop(name, None)
        self._owed.setdefault(run.folder, [])
        produced = self._produced[run.folder]

        def note(row, matters):
            produced.append(tuple(row[:4]))
            self._read_at[name] = row.time_s + run.channel.zero_at
            add_row(row, matters)

        journal.add_row = note

    def _finished(self, run):
        if run.engine.fault and run.engine.fault.cause == "internal":
            self.breach("internal", run.engine.reason)
        said = run.engine.reason or "All outputs are confirmed off."
        self._check_ending(run.info.channel, said, run.channel._ended_at)
        if "MAY STILL BE ON" in said and not any(said in body for _, body in self._station.notified):
            self.breach("ending", "nobody was told of an output that may be on")

    def _check_ending(self, name, said, began_at):
        self._ended_at[name] = self._clock.now()
        warning = said.partition("WARNING")[2]
        for gremlin in self._outputs(name):
            title = str(gremlin.device)
            if not gremlin.emulator.output_on or (title in warning and "MAY STILL BE ON" in warning):
                continue
            # What came on by itself, after the last "off" or out of reach, cannot be known.
            rogue_since = gremlin.rogue_since
            if rogue_since is None or not (rogue_since >= began_at or "when last reached" in said):
                self.breach("ending", f"{title} is on, and the run says: {said}")

    def _outputs(self, name):
        return [gremlin for role, gremlin in self._members[name].items() if role in ("supply", "load")]

    def _switched(self, gremlin):
        if not gremlin.emulator.output_on:
            self._look()
            return
        for name in self._members:
            outputs = self._outputs(name)
            if gremlin not in outputs:
                continue
            for other in outputs:
                if other is not gremlin and other.emulator.output_on and other.rogue_since is None:
                    self.breach("overlap", f"{gremlin.device} was switched on while {other.device} was on")
            if (blind_s := self._clock.now() - self._read_at[name]) > self._stale_after_s(name) + 1.0:
                self.breach(
                    "blind", f"{gremlin.device} was switched on {blind_s:.1f} s after the last reading"
                )

    def _stale_after_s(self, name):
        return max(gremlin.device.spec.stale_after_s for gremlin in self._members[name].values())

    def _watch(self):
        while True:
            self._clock.sleep(LOOK_EVERY_S)
            self._look()

    def _look(self):
        now = self._clock.now()
        for name, run in self._runs.items():
            for gremlin in self._outputs(name):
                if not gremlin.emulator.output_on or name in self._ended_at:
                    self._unwanted_since.pop(gremlin, None)
                    continue
                if run.engine.output.role == gremlin.device.family.role:
                    self._unwanted_since.pop(gremlin, None)
                else:
                    self._unwanted_since.setdefault(gremlin, now)
                heard_at = min(one.heard_at for role, one in self._members[name].items() if role != "relay")
                since = max(
                    min(heard_at, self._read_at[name], self._unwanted_since.get(gremlin, math.inf)),
                    gremlin.impaired_until,
                    gremlin.rogue_since or 0.0,
                    self.excused_until,
                )
                if gremlin.device.family.name in ("kp184", "riden") and self._stale_after_s(name) == 3.0:
                    self.longest_blind_s = max(self.longest_blind_s, now - since)
                if now - since > self._stale_after_s(name) + OFF_AFTER_STALE_S:
                    self.breach(
                        "blind", f"{gremlin.device} has been on, unread or unwanted, for {now - since:.1f} s"
                    )


def _rows(folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as db:
        return db.execute("SELECT time_s, step, voltage_v, current_a FROM samples ORDER BY rowid").fetchall()
