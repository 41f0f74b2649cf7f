"""Where in a Synchro file a junction came from, so that a plan can be written back there."""

from typing import NamedTuple


class Origin(NamedTuple):
    """The signal's id, and the options with which its file was read."""

    signal: str
    encoding: str | None = None
    decimal: str | None = None
