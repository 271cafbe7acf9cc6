"""A session's checkpoint: the monitors' state after some chunk, so that resuming need not read all.

It lies outside the hash chain, each replaces the last, and only resuming ever reads one.
"""

import sqlite3
import struct
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from streammon.recording.chain import Tip
from streammon.recording.database import UNREADABLE, reading


class Checkpoint(NamedTuple):
    tip: Tip
    """The chain up to the last chunk that the state includes."""
    seconds: float
    """How long the series has been recording, not counting the time between launches."""
    state: bytes
    """Empty if the monitors' state could not be saved."""

    def checksum(self) -> bytes:
        hashed = sha256(struct.pack("<qd", self.tip.chunks, self.seconds) + self.tip.head)
        hashed.update(self.state)
        return hashed.digest()


def write_checkpoint(connection: sqlite3.Connection, checkpoint: Checkpoint) -> None:
    row = *checkpoint.tip, checkpoint.seconds, checkpoint.checksum(), checkpoint.state
    connection.execute(
        "REPLACE INTO checkpoint (rowid, chunks, head, seconds, checksum, state) "
        "VALUES (1, ?, ?, ?, ?, ?)",
        row,
    )


def read_checkpoint(path: Path) -> Checkpoint | None:
    """The file's checkpoint, unless it has none or that is damaged."""
    query = "SELECT chunks, head, seconds, checksum, state FROM checkpoint WHERE rowid = 1"
    try:
        with reading(path) as connection:
            row = connection.execute(query).fetchone()
    except UNREADABLE:
        return None
    match row:
        case (int(chunks), bytes(head), float(seconds), bytes(checksum), bytes(state)):
            found = Checkpoint(Tip(chunks, head), seconds, state)
            return found if found.checksum() == checksum else None
    return None
