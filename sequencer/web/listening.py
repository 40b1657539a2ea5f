"""A port to listen on, taken before anything else starts, so that a refusal comes first."""

import socket

from sequencer.workflow.problems import InputError, Place


def listen(host: str, port: int, remedy: str, place: Place | None = None) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0].rstrip(".")
        raise InputError(f"cannot listen on {host}, port {port} ({cause}). {remedy}", place) from None
