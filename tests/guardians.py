"""A guardian whose emulators have gone goes on trying for minutes, on a port that another test may have by then."""

import contextlib

import psutil


def kill_guardians(home):
    """Those with this state folder."""
    if not (home / "live").is_dir():
        return
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            is_guardian = "sequencer.station.live.guardian" in process.cmdline()
            if is_guardian and process.environ().get("SEQUENCER_HOME") == str(home):
                process.kill()
