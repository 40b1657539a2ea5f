"""Other programs' logs, read by one general reader. It says what it worked out, and refuses to guess."""

from sequencer.record.logs.curves import read_curves
from sequencer.record.logs.log import Log, LogOptions
from sequencer.record.logs.reader import read_log

__all__ = ["Log", "LogOptions", "read_curves", "read_log"]
