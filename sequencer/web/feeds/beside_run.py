"""The feed of `run --feed`, in a process of its own: no client can make a tick late, and it can outlive `run`.

Run as a module, it says on standard output whether it listens. It serves until its standard input closes, and
then until the run that is on its channel at that moment has ended.
"""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from sequencer.station.system import spawn_apart
from sequencer.workflow.problems import InputError, Place

_LOOK_EVERY_S = 0.2


@contextlib.contextmanager
def feed_process(outlet: str, bench: Path, channel: str, *, detach: bool) -> Iterator[str]:
    """Gives a sentence that says where it listens."""
    order = json.dumps([outlet, str(bench.resolve()), channel])
    process = spawn_apart(__name__, order, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdin and process.stdout
    stays = False
    with process.stdin, process.stdout:
        try:
            if not (line := process.stdout.readline()):
                raise InputError(
                    "the feed's process did not start. Try again, or leave it out.", Place("--feed")
                )
            is_listening, words = json.loads(line)
            if not is_listening:
                raise InputError(words)
            yield words
            stays = detach
        finally:
            if not stays:
                process.kill()
                process.wait()


def main() -> None:
    # Here, so that the control process does not load them.
    from sequencer.web.feeds import tcp
    from sequencer.web.feeds.selection import Selection
    from sequencer.web.watcher import Watcher

    text, bench, channel = json.loads(sys.argv[1])
    try:
        outlet = tcp.Outlet.parse(text)
        if outlet.channel:
            raise InputError("serves the run's own channel. Choose that with --channel.", Place("--feed"))
        listener = outlet.listen()
    except InputError as error:
        print(json.dumps([False, str(error)]), flush=True)
        return
    selection = Selection(Watcher(), Path(bench), channel)
    with selection.watcher.watching(), tcp.serving(listener, selection):
        print(json.dumps([True, tcp.announcement(listener, channel)]), flush=True)
        sys.stdin.buffer.read()
        selection.watcher.look()
        ours = {one.folder for one in selection.sightings()}
        while any(one.folder in ours for one in selection.sightings()):
            time.sleep(_LOOK_EVERY_S)


if __name__ == "__main__":
    main()
