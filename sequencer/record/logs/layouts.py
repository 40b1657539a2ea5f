"""Logs that have no header, but that say by their first line what wrote them."""

from dataclasses import replace

from sequencer.record.logs.table import Table, TableRow

_ICHARGER = ("Channel", "", "Time (ms)", "", "", "Current (cA)", "", "Voltage (mV)", "Capacity (mAh)")


def with_known_header(table: Table) -> Table:
    """The table as it is, unless it is a Junsi iCharger's log from its memory card."""
    if not any(line.startswith("@Model") for line in (*table.titles[:1], *table.header[:1])):
        return table
    # Other kinds of line hold the cells' resistances.
    rows = [
        TableRow(row.line, row.cells[: len(_ICHARGER)]) for row in table.rows() if row.cell(0) in ("$1", "$2")
    ]
    return replace(table, header=_ICHARGER, _grid=rows, _skip=0) if rows else table
