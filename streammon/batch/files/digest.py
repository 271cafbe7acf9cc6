"""Computes a file's SHA-256 on another core. It imports nothing slow, so it can start first."""

import hashlib
import threading
from concurrent.futures import Future
from pathlib import Path

PIECE_BYTES = 8 << 20
"""Bytes hashed at once. Large, because the thread waits for the GIL between pieces."""


def begin_digest(path: Path) -> Future[str]:
    digest: Future[str] = Future()

    def work() -> None:
        try:
            digest.set_result(_sha256(path))
        except Exception as error:
            digest.set_exception(error)

    threading.Thread(target=work, name="digest", daemon=True).start()
    return digest


def _sha256(path: Path) -> str:
    hashed = hashlib.sha256()
    piece = memoryview(bytearray(min(PIECE_BYTES, 1 + path.stat().st_size)))
    with path.open("rb") as file:
        while size := file.readinto(piece):
            hashed.update(piece[:size])
    return hashed.hexdigest()
