"""Ed25519 keys in OpenSSH's formats, so that ssh-keygen can make them too, or change a passphrase."""

import base64
import hashlib
import os
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from sequencer.workflow.problems import Findings, InputError, Place
from sequencer.workflow.text import read_text

SHORTEST_PASSPHRASE = 8
_LARGEST_FILE = 1_000_000
_NOT_A_KEY = (ValueError, TypeError, UnsupportedAlgorithm)


@dataclass(frozen=True)
class Signer:
    name: str
    key: Ed25519PrivateKey

    @property
    def public_key(self) -> str:
        return _spelt(self.key.public_key())


def public_file(key_file: Path) -> Path:
    return key_file.with_name(f"{key_file.name}.pub")


def make_key(key_file: Path, name: str, passphrase: str) -> Signer:
    """Writes the key, and beside it the line that goes into lists of trusted keys."""
    signer = Signer(_checked_name(name), Ed25519PrivateKey.generate())
    refuse_short(passphrase)
    refuse_taken(key_file)
    locked = signer.key.private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.OpenSSH,
        serialization.BestAvailableEncryption(_secret(passphrase)),
    )
    try:
        with open(key_file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(locked)
        public_file(key_file).write_text(f"{signer.public_key} {signer.name}\n", encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}. Choose another.", Place(str(key_file))
        ) from None
    return signer


def refuse_short(passphrase: str) -> None:
    if len(passphrase) < SHORTEST_PASSPHRASE:
        raise InputError(f"the passphrase is too short. Use {SHORTEST_PASSPHRASE} characters or more.")


def refuse_taken(key_file: Path) -> None:
    for path in (key_file, key_file.name and public_file(key_file)):
        if path and path.exists():
            raise InputError("exists, and a key is never replaced. Choose another name.", Place(str(path)))


def read_locked(key_file: Path) -> bytes:
    """Refuses all that can be refused without the passphrase."""
    place = Place(str(key_file))
    text = read_text(key_file, _LARGEST_FILE).encode()
    if b"BEGIN OPENSSH PRIVATE KEY" not in text:
        raise InputError("is not a private key. Name the file that `qa keygen` made, without .pub.", place)
    try:
        serialization.load_ssh_private_key(text, None)
    except _NOT_A_KEY:
        return text
    raise InputError("has no passphrase, so anybody could sign with it. Make one with `qa keygen`.", place)


def unlock(key_file: Path, passphrase: str) -> Signer:
    """Its owner's name is the one in the .pub file beside it."""
    place, text = Place(str(key_file)), read_locked(key_file)
    try:
        key = serialization.load_ssh_private_key(text, _secret(passphrase))
    except _NOT_A_KEY:
        raise InputError("the passphrase is wrong, or the key is damaged. Try again.", place) from None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError("is not an Ed25519 key. Make one with `qa keygen`.", place)
    name = read_trusted([public_file(key_file)]).get(_spelt(key.public_key()))
    if name is None:
        raise InputError(
            f"belongs to another key than {key_file}. Restore it.", Place(str(public_file(key_file)))
        )
    return Signer(name, key)


def read_trusted(files: list[Path]) -> dict[str, str]:
    """Names by public key. Each line is as in a .pub file."""
    trusted: dict[str, str] = {}
    findings = Findings()
    for path in files:
        text = read_text(path, _LARGEST_FILE)
        if "PRIVATE KEY" in text:
            raise InputError(
                "holds a private key. Give the .pub file, and keep this one secret.", Place(str(path))
            )
        # Files that are joined on Windows may each bring a byte order mark.
        for number, line in enumerate(text.replace("\ufeff", "").split("\n"), 1):
            if not (words := line.split()) or words[0].startswith("#"):
                continue
            place, key, name = Place(str(path), number), _loaded(" ".join(words[:2])), " ".join(words[2:])
            if key is None or not name:
                findings.error(
                    place, 'this is not "ssh-ed25519 KEY Name". Copy the whole line of a .pub file.'
                )
            elif not same_name(first := trusted.setdefault(_spelt(key), name), name):
                findings.error(place, f"this key is already listed for {first}. Keep one name.")
    findings.raise_errors()
    return trusted


def is_signed_by(public_key: str, signature: bytes, message: bytes) -> bool:
    key = _loaded(public_key)
    if key is None or _spelt(key) != public_key:
        return False
    try:
        key.verify(signature, message)
    except InvalidSignature:
        return False
    return True


def fingerprint(public_key: str) -> str:
    """As `ssh-keygen -l` prints it."""
    digest = hashlib.sha256(base64.b64decode(public_key.split()[1])).digest()
    return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


def same_name(one: str, other: str) -> bool:
    first, second = (unicodedata.normalize("NFKC", name).casefold().split() for name in (one, other))
    return first == second


def _checked_name(name: str) -> str:
    name = " ".join(name.split())
    if not name or not name.isprintable():
        raise InputError('a key needs its owner\'s name, as in "Ada Lovelace". Give one.')
    return name


def _secret(passphrase: str) -> bytes:
    # One keyboard types "é" as one character, and another as two.
    return unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")


def _loaded(public_key: str) -> Ed25519PublicKey | None:
    try:
        key = serialization.load_ssh_public_key(public_key.encode())
    except _NOT_A_KEY:
        return None
    return key if isinstance(key, Ed25519PublicKey) else None


def _spelt(key: Ed25519PublicKey) -> str:
    return key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()
