"""The version of the software. Stored formats carry versions of their own."""

VERSION = "0.2.0"
