"""The model that `simulate` and `emulate` put on the terminals."""

from dataclasses import dataclass
from pathlib import Path

from devices.models import battery as battery_model
from devices.models.pack import Pack
from devices.models.panel import MeasuredPanel, Panel, daylight
from devices.models.resistive import ResistiveSource
from devices.models.source import Source
from sequencer.workflow.battery import Battery
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError, parse_quantity

SOURCE_FORMS = "panel[:VOC:ISC], panel-day[:VOC:ISC], dc:VOLTS:OHMS, or the file of a measured I-V curve"
_USUAL_PANEL = ("21.6 V", "6.1 A")


@dataclass(frozen=True)
class ModelOptions:
    soc: float = 0.5
    seed: int = 0
    resistance_ohm: float | None = None
    # In place of the battery: one of SOURCE_FORMS.
    source: str | None = None


def make_source(battery: Battery | None, options: ModelOptions, *, by_cell: bool = False) -> Source:
    """`by_cell` gives a pack of unequal cells, which a cell monitor can read."""
    try:
        if options.source:
            return _other_source(options.source)
        if battery is None:
            raise InputError(
                'there is nothing to simulate. Add "battery:" to the workflow, '
                "or give --battery nimh:6:6.5Ah or --source."
            )
        rating = (battery.chemistry.name, battery.cells, battery.capacity_ah)
        if by_cell:
            return Pack(*rating, soc=options.soc, seed=options.seed, resistance_ohm=options.resistance_ohm)
        # A resistance that the user names is the whole of what a pulse of a few seconds meets.
        ohm = options.resistance_ohm
        return battery_model.Battery(
            *rating, soc=options.soc, resistance_ohm=ohm, fast_polarisation=ohm is None
        )
    except (ValueError, UnitError) as error:
        raise InputError(f"the model cannot be made: {str(error).rstrip('.')}.") from None


def _other_source(text: str) -> Source:
    kind, *values = text.split(":")
    if kind in ("panel", "panel-day") and len(values) in (0, 2):
        voc, isc = values or _USUAL_PANEL
        light = daylight() if kind == "panel-day" else None
        return Panel(parse_quantity(voc, Dimension.VOLTAGE), parse_quantity(isc, Dimension.CURRENT), light)
    if kind == "dc" and len(values) == 2:
        voltage, resistance = values
        return ResistiveSource(
            parse_quantity(voltage, Dimension.VOLTAGE), parse_quantity(resistance, Dimension.RESISTANCE)
        )
    name, _, number = text.rpartition("#") if text.rpartition("#")[2].isdecimal() else (text, "", "1")
    if not Path(name).is_file():
        raise InputError(f'"{text}" is not a source. Give {SOURCE_FORMS}.', Place("--source"))
    from sequencer.record.logs import read_curves

    curves = read_curves(Path(name))
    if not 1 <= int(number) <= len(curves):
        raise InputError(f"has {len(curves)} curves. Choose one, as in {name}#1.", Place(name))
    return MeasuredPanel(curves[int(number) - 1])
