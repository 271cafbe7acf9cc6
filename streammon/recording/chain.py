"""The hash chain. Each chunk can be checked alone, and the head stands for all of them."""

import struct
from hashlib import sha256
from typing import NamedTuple
from zlib import crc32

_NUMBER_KIND_AND_LENGTH = struct.Struct("<QBI")


class Chunk(NamedTuple):
    number: int
    """Its place in the session's one order, from 1."""
    source: bytes
    kind: int
    payload: bytes

    @property
    def name(self) -> str:
        return self.source.decode(errors="surrogatepass")

    def key(self) -> bytes:
        return _NUMBER_KIND_AND_LENGTH.pack(self.number, self.kind, len(self.source)) + self.source

    def seal(self) -> tuple[bytes, bytes]:
        """The digest that enters the chain, and the checksum that is stored with the chunk.

        The checksum's first half covers the key alone, so that damage to a payload can be laid at
        the right source's door.
        """
        key = self.key()
        hashed = sha256(key)
        hashed.update(self.payload)
        digest = hashed.digest()
        return digest, crc32(key).to_bytes(4, "little") + digest[:4]


class Tip(NamedTuple):
    """The chain after some number of chunks."""

    chunks: int
    head: bytes

    def after(self, digest: bytes) -> "Tip":
        return Tip(self.chunks + 1, sha256(self.head + digest).digest())


START = Tip(0, sha256(b"streammon session 1").digest())


def source_key(name: str) -> bytes:
    return name.encode(errors="surrogatepass")
