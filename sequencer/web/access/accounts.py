"""The users of the page, with their roles and their hashed passwords."""

import hashlib
import re
import secrets
import unicodedata
from dataclasses import asdict, dataclass
from typing import Literal

from sequencer.station.system import home
from sequencer.web.state_file import read_state, write_state
from sequencer.workflow.problems import InputError, Place, suggest

Role = Literal["operator", "viewer"]

SHORTEST_PASSWORD = 8
# scrypt's N, r and p: 16 MB, which a small board can spare. Each hash names its own, so they can be raised.
_COST = (2**14, 8, 5)
_HASH = re.compile(r"scrypt(\$\d{1,7}){3}(\$([0-9a-f]{2})+){2}")
_NOBODYS_HASH = "scrypt${}${}${}$00$00".format(*_COST)


@dataclass(frozen=True)
class Account:
    role: Role
    password_hash: str


class Accounts:
    """The file is read each time, so that a change holds at once in a server that is running."""

    def __init__(self) -> None:
        self.path = home() / "web-users.json"

    def all(self) -> dict[str, Account]:
        try:
            accounts = {name: Account(**stored) for name, stored in read_state(self.path, "users").items()}
            if all(_HASH.fullmatch(account.password_hash) for account in accounts.values()):
                return accounts
        except TypeError:
            pass
        raise InputError("is damaged. Delete it, and add the users again.", Place(str(self.path)))

    def add(self, name: str, password: str, role: Role) -> None:
        """Replaces a user of that name."""
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
            raise InputError(f'"{name}" cannot name a user. Use letters, digits and . _ @ -')
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"the password is too short. Use {SHORTEST_PASSWORD} characters or more.")
        self._store(self.all() | {name: Account(role, _hashed(password, secrets.token_hex(16), *_COST))})

    def remove(self, name: str) -> None:
        accounts = self.all()
        if accounts.pop(name, None) is None:
            raise InputError(f'there is no user "{name}". {suggest(name, accounts)}')
        self._store(accounts)

    def verify(self, name: str, password: str) -> Account | None:
        """Takes as long for a name that does not exist."""
        account = self.all().get(name)
        stored = account.password_hash if account else _NOBODYS_HASH
        _, n, r, p, salt, _ = stored.split("$")
        return (
            account
            if secrets.compare_digest(_hashed(password, salt, int(n), int(r), int(p)), stored)
            else None
        )

    def _store(self, accounts: dict[str, Account]) -> None:
        write_state(self.path, "users", {name: asdict(account) for name, account in accounts.items()})


def _hashed(password: str, salt: str, n: int, r: int, p: int) -> str:
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p, maxmem=2**28, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"
