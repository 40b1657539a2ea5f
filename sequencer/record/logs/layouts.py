"""Logs that leave out their header or their units, but that show what wrote them."""

from dataclasses import replace

from sequencer.record.logs.table import Table, TableRow

_ICHARGER = ("Channel", "", "Time (ms)", "", "", "Current (cA)", "", "Voltage (mV)", "Capacity (mAh)")
# Arbin's software gives no unit for these, and always means Ah.
_ARBIN = {"Charge_Capacity": "Charge_Capacity(Ah)", "Discharge_Capacity": "Discharge_Capacity(Ah)"}


def with_known_header(table: Table) -> Table:
    """The table as it is, unless it is Arbin's, or a Junsi iCharger's log from its memory card."""
    if {"Data_Point", *_ARBIN} <= set(table.header):
        return replace(table, header=tuple(_ARBIN.get(name, name) for name in table.header))
    if not any(line.startswith("@Model") for line in (*table.titles[:1], *table.header[:1])):
        return table
    # Other kinds of line hold the cells' resistances.
    rows = [
        TableRow(row.line, row.cells[: len(_ICHARGER)]) for row in table.rows() if row.cell(0) in ("$1", "$2")
    ]
    return replace(table.with_rows(rows), header=_ICHARGER) if rows else table
