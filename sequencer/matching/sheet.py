"""A match as the plain rows and words that the terminal and the build sheet show."""

from datetime import date

from reports.build_sheet import BuildSheet, GroupRow, ModuleRow
from sequencer.matching.grading import Graded
from sequencer.matching.module import show_capacity, show_resistance
from sequencer.matching.result import Match


def build_sheet(match: Match) -> BuildSheet:
    by_serial = {entry.module.serial: entry for entry in match.graded}
    losses = [entry.module.self_discharge for entry in match.graded if entry.module.self_discharge]
    layout = match.layout
    return BuildSheet(
        title=f"Build sheet: {layout.description}" if layout and match.pack else "Module grades",
        date=date.today().isoformat(),
        facts=tuple((name, value) for name, value in _facts(match) if value),
        group_noun=layout.noun if layout else "",
        groups=tuple(
            GroupRow(
                tuple(_row(by_serial[module.serial]) for module in group.modules),
                group.capacity_ah,
                group.resistance_ohm,
            )
            for group in (match.pack.groups if match.pack else ())
        ),
        spares=tuple(map(_row, match.spares)),
        rejects=tuple(map(_row, match.rejects)),
        notes=tuple(filter(None, (match.shortfall, *match.notes))),
        self_discharge_unit=losses[0].unit if losses else None,
        simulated=match.simulated,
        parallel=bool(layout and layout.parallel),
    )


def _row(entry: Graded) -> ModuleRow:
    module = entry.module
    words = [entry.grade + ": " + "; ".join(entry.reasons)] if entry.reasons else []
    return ModuleRow(
        module.serial,
        module.capacity_ah,
        module.resistance_ohm,
        module.self_discharge.value if module.self_discharge else None,
        "; ".join(words + ["simulated"] * module.simulated),
    )


def _facts(match: Match) -> list[tuple[str, str]]:
    limits, pack = match.thresholds, match.pack
    counts = f"{len(match.spares)} {'spare' if pack else 'fit for use'}, {len(match.rejects)} rejected"
    used = len(match.graded) - len(match.spares) - len(match.rejects)
    thresholds = (
        limits.min_capacity_ah and f"capacity at least {show_capacity(limits.min_capacity_ah)}",
        limits.max_resistance_ohm and f"resistance at most {show_resistance(limits.max_resistance_ohm)}",
        limits.max_self_discharge and f"self-discharge at most {limits.max_self_discharge}",
    )
    facts = [
        ("Modules", f"{len(match.graded)}: {f'{used} in the pack, ' if pack else ''}{counts}"),
        ("Thresholds", ", ".join(words for words in thresholds if isinstance(words, str)) or "none given"),
    ]
    if pack is None:
        return facts

    def spread(ours: float | None, dealt: float | None) -> str:
        if ours is None or dealt is None:
            return ""
        return f"{ours * 100:.2f} % (sorting and dealing gives {dealt * 100:.2f} %)"

    aim = "capacity and resistance" if match.balance == "both" else match.balance
    weakest = "group" if pack.groups[0].parallel else "module"
    return [
        *facts,
        ("Pack capacity", f"{show_capacity(pack.capacity_ah)}, that of its weakest {weakest}"),
        ("Capacity spread", spread(pack.spread.capacity, pack.dealt.capacity)),
        ("Resistance spread", spread(pack.spread.resistance, pack.dealt.resistance)),
        (
            "Balanced for",
            f"{aim}; {'no better arrangement exists' if pack.proven else 'the best that was found'}",
        ),
    ]
