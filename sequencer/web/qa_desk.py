"""QA for the page: its procedures, records and keys, and the sittings, which go on when a page is closed."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from reports.naming import safe_stem
from sequencer.qa import keys
from sequencer.qa.folder import RECORD, is_record, read_record
from sequencer.qa.printing import write_sheets
from sequencer.qa.record import Conditions, Record
from sequencer.qa.sitting import Sitting
from sequencer.qa.tester import Answer, Question, StoppedError
from sequencer.station.system import home
from sequencer.web.folders import Folders, NotFoundError, inside, yaml_file, yaml_names
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import bundled

_ENDS_WITHIN_S = 90.0


class Walk:
    """A sitting on a thread of its own. It is the sitting's tester, and keeps each question until it is answered."""

    def __init__(self, folder: Path, conditions: Conditions, name: str, rows: Sequence[str]) -> None:
        """With no `rows`, all that are still to be run."""
        self.sitting = Sitting(folder, conditions, self, name=name)
        self.row_id: str | None = None
        # With its number, since the same words may be asked again.
        self.question: tuple[int, Question] | None = None
        # What was given, if the question is asked again because that would not do.
        self.refused: Answer | None = None
        self._answered: tuple[Question, Answer] | None = None
        self.told: deque[str] = deque(maxlen=4)
        self.trouble: str | None = None
        self._asked, self._mutex = 0, threading.Lock()
        self._answers: queue.SimpleQueue[Answer | None] = queue.SimpleQueue()
        self.thread = threading.Thread(target=self._work, args=(rows,), name="QA sitting", daemon=True)
        self.thread.start()

    def tell(self, text: str) -> None:
        self.told.append(text)

    def ask(self, question: Question) -> Answer | None:
        self._asked += 1
        self.refused = self._answered[1] if self._answered and self._answered[0] is question else None
        self.question = (self._asked, question)
        return self._answers.get()

    def answer(self, number: int, answer: Answer) -> None:
        """Two pages may show the same question, and the later answer must not fall to the next one."""
        with self._mutex:
            if self.question is None or self.question[0] != number:
                raise InputError("That question has been answered already.")
            self._answered, self.question = (self.question[1], answer), None
            self.told.clear()
            self._answers.put(answer)

    def cancel(self) -> None:
        self.sitting.cancel()
        self._answers.put(None)

    def _work(self, rows: Sequence[str]) -> None:
        try:
            with self.sitting as sitting:
                rows = rows or sitting.pending()
                with contextlib.suppress(StoppedError):
                    for self.row_id, then in zip(rows, [*rows[1:], None], strict=False):
                        sitting.run_row(self.row_id, then=then)
                self.row_id = self.question = None
                sitting.rest()
                write_sheets(sitting.folder)
        except InputError as error:
            self.trouble = str(error)
        except Exception as error:
            self.trouble = f"The sitting ended with an internal error ({error!r}). Please report it."
            raise
        finally:
            self.row_id = self.question = None


class Desk:
    def __init__(self, folders: Folders) -> None:
        self._folders, self._own = folders, folders.workflows / "procedures"
        self._keys = home().resolve() / "qa-keys"
        # The latest of each record.
        self.walks: dict[str, Walk] = {}
        self._mutex = threading.Lock()

    def procedures(self) -> dict[str, Path]:
        return bundled("procedures") | {name: yaml_file(self._own, name) for name in yaml_names(self._own)}

    def folder(self, record_id: str) -> Path:
        folder = inside(self._folders.runs, record_id)
        if folder.parent != self._folders.runs or not is_record(folder):
            raise NotFoundError(f'There is no QA record "{record_id}".')
        return folder

    def records(self) -> dict[str, Record]:
        """The newest first."""
        found = {}
        for path in sorted(self._folders.runs.glob(f"*/{RECORD}"), reverse=True):
            with contextlib.suppress(InputError):
                found[path.parent.name] = read_record(self.folder(path.parent.name))
        return found

    def under_way(self, record_id: str) -> Walk | None:
        walk = self.walks.get(record_id)
        return walk if walk and walk.thread.is_alive() else None

    def begin(self, record_id: str, conditions: Conditions, name: str, rows: Sequence[str]) -> None:
        if not name:
            raise InputError("The sheet names its tester. Type your name first.")
        with self._mutex:
            if self.under_way(record_id):
                raise InputError("A sitting is already at work on this record.")
            self.walks[record_id] = Walk(self.folder(record_id), conditions, name, rows)

    def cancel_all(self) -> None:
        for walk in list(self.walks.values()):
            walk.cancel()

    def close(self) -> None:
        self.cancel_all()
        for walk in list(self.walks.values()):
            walk.thread.join(_ENDS_WITHIN_S)

    def signers(self) -> dict[str, str]:
        """Their names, by the names of their key files."""
        found = {}
        for public in sorted(self._keys.glob("*.pub")):
            with contextlib.suppress(InputError):
                if public.with_suffix("").is_file():
                    found[public.stem] = ", ".join(keys.read_trusted([public]).values())
        return found

    def make_key(self, name: str, passphrase: str) -> Path:
        """Gives the public file."""
        self._keys.mkdir(mode=0o700, exist_ok=True)
        keys.make_key(path := inside(self._keys, f"{safe_stem(name)}.key"), name, passphrase)
        return keys.public_file(path)

    def unlock(self, key_name: str, passphrase: str) -> keys.Signer:
        return keys.unlock(inside(self._keys, key_name), passphrase)

    def trusted(self) -> dict[str, str]:
        return keys.read_trusted(sorted(self._keys.glob("*.pub")))
