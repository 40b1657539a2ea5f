"""Who is logged in, and the bound on guessing passwords."""

import asyncio
import hashlib
import hmac
import secrets
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass

from sequencer.station.system import home
from sequencer.web.access.accounts import Account, Accounts, Role
from sequencer.web.state_file import read_state, write_state
from sequencer.workflow.problems import InputError

LOGIN_LASTS_S = 30 * 86400
GUESSES_COUNT_FOR_S = 300
_MOST_GUESSES_FROM_ONE, _MOST_GUESSES_IN_ALL = 5, 50
_MOST_LOGINS = 500


class ForbiddenError(InputError):
    """The visitor's role, or the server's folders, do not allow this."""


class TooManyGuessesError(InputError):
    def __init__(self) -> None:
        super().__init__(f"Too many wrong passwords. Try again in {GUESSES_COUNT_FOR_S // 60} minutes.")


@dataclass(frozen=True)
class Visitor:
    # None where no login is needed.
    name: str | None = None
    # Of the password's hash: a new password ends the logins made with the old one.
    stamp: str = ""
    # Names a browser's login. A program sends the password each time, and has none.
    login: str | None = None


@dataclass(frozen=True)
class _Login:
    name: str
    stamp: str
    until_unix_s: float


class Logins:
    """They are kept in a file, so that a page finds its run again when the server has been restarted."""

    def __init__(self, *, required: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self._accounts, self._clock = Accounts(), clock
        self._required = required
        self._path = home() / "web-logins.json"
        try:
            self._logins = {key: _Login(**login) for key, login in read_state(self._path, "logins").items()}
        except (InputError, TypeError):
            self._logins = {}
        self._guesses: list[tuple[float, str]] = []
        self._one_at_a_time = asyncio.Lock()
        # A program that polls would otherwise pay for a hash on every request.
        self._proven: dict[bytes, Visitor] = {}
        self._pepper = secrets.token_bytes(16)

    @property
    def required(self) -> bool:
        """Once there has been a user it stays so, lest the loss of a file open the door."""
        self._required = self._required or bool(self._accounts.all())
        return self._required

    def role(self, visitor: Visitor) -> Role | None:
        """As it is now, which may not be as it was when the page was opened."""
        if visitor.name is None:
            return None if self.required else "operator"
        account = self._accounts.all().get(visitor.name)
        if account is None or _stamp(account) != visitor.stamp:
            return None
        if visitor.login:
            login = self._logins.get(visitor.login)
            if login is None or login.until_unix_s < time.time():
                return None
        return account.role

    def require_operator(self, visitor: Visitor) -> None:
        if (role := self.role(visitor)) != "operator":
            raise ForbiddenError(
                "Your login is view-only." if role else "Your login has ended. Log in again."
            )

    def by_token(self, token: str) -> Visitor:
        login = self._logins.get(key := _digest(token))
        return Visitor(login.name, login.stamp, key) if login else Visitor()

    async def by_password(self, name: str, password: str, address: str) -> Visitor | None:
        proof = hmac.digest(self._pepper, ascii((address, name, password)).encode(), "sha256")
        self._refuse_guessing(address, in_all=proof not in self._proven)
        if (known := self._proven.get(proof)) and self.role(known):
            return known
        async with self._one_at_a_time:
            self._refuse_guessing(address, in_all=True)
            account = await asyncio.to_thread(self._accounts.verify, name, password)
            if account is None:
                self._guesses.append((self._clock(), address))
                return None
        self._proven[proof] = Visitor(name, _stamp(account))
        return self._proven[proof]

    def begin(self, visitor: Visitor) -> str:
        """The token for the browser's cookie. Only its hash is stored."""
        token = secrets.token_urlsafe(32)
        self._logins[_digest(token)] = _Login(visitor.name or "", visitor.stamp, time.time() + LOGIN_LASTS_S)
        self._store()
        return token

    def end(self, visitor: Visitor) -> None:
        if self._logins.pop(visitor.login or "", None):
            self._store()

    def _refuse_guessing(self, address: str, *, in_all: bool) -> None:
        self._guesses = [one for one in self._guesses if one[0] > self._clock() - GUESSES_COUNT_FOR_S]
        own = sum(source == address for _, source in self._guesses)
        if own >= _MOST_GUESSES_FROM_ONE or (in_all and len(self._guesses) >= _MOST_GUESSES_IN_ALL):
            raise TooManyGuessesError

    def _store(self) -> None:
        lasting = [(key, login) for key, login in self._logins.items() if login.until_unix_s > time.time()]
        self._logins = dict(lasting[-_MOST_LOGINS:])
        try:
            write_state(self._path, "logins", {key: asdict(login) for key, login in self._logins.items()})
        except InputError:
            # A full disk must not keep the operator from the bench; nor may an ended login come back.
            self._path.unlink(missing_ok=True)


def _stamp(account: Account) -> str:
    return _digest(account.password_hash)[:16]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
