"""Acceptance procedures, their records, and the signatures on them. Nothing here touches a terminal."""
