"""Has SQLite pick the samples that outline a long run: each block's extremes, and each step's ends.

It is twice as quick as reading every sample. It also leaves Python's lock alone, which a reader of single rows
would have to win back for each of them from a web server's other threads.
"""

BLOCK_ROWS = 200

_STEP_OF = "(SELECT step FROM samples WHERE id = {})".format
_EXTREMES = " UNION ALL ".join(
    # Beside min() or max(), SQLite takes any other column from the row that has it.
    f"SELECT (SELECT id FROM (SELECT id, {pick}({column}) FROM samples WHERE id BETWEEN head AND tail)) FROM block"
    for column in ("voltage_v", "current_a", "temperature_c")
    for pick in ("min", "max")
)
# A query for the outline's ids, from :first to :last.
OUTLINE_IDS = f"""
WITH RECURSIVE block(head, tail) AS (
    SELECT :first, min(:first - :first % {BLOCK_ROWS} + {BLOCK_ROWS - 1}, :last)
    UNION ALL SELECT tail + 1, min(tail + {BLOCK_ROWS}, :last) FROM block WHERE tail < :last)
VALUES (:first), (:last)
UNION ALL {_EXTREMES}
UNION ALL SELECT own.id FROM block CROSS JOIN samples AS own ON own.id BETWEEN head AND tail
    WHERE {_STEP_OF("head - 1")} IS NOT {_STEP_OF("tail + 1")}
    AND {_STEP_OF("own.id - 1")} != {_STEP_OF("own.id + 1")}
"""
