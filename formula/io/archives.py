"""Unpacking gzip, bzip2, xz and lzma, which are told from their first bytes."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from typing import IO, Any

from sls_runtime.errors import InputError

_HEAD_BYTES = 512
_PIECE_BYTES = 2**16
_DEEPEST_PACKING = 4
_OTHER_ARCHIVES = {
    (0, b"PK\x03\x04"): "a zip archive",
    (0, b"\x28\xb5\x2f\xfd"): "compressed with zstd",
    (0, b"7z\xbc\xaf"): "a 7z archive",
    (0, b"\x1f\x9d"): "packed with compress",
    (257, b"ustar\x00"): "a tar archive",
    (257, b"ustar  \x00"): "a tar archive",
}


class _Pieces(io.RawIOBase):
    """A stream made of what a function returns when it is asked for up to so many bytes."""

    def __init__(self, next_piece: Callable[[int], bytes]) -> None:
        self._next_piece = next_piece

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._next_piece(len(buffer))
        buffer[: len(piece)] = piece
        return len(piece)


def _peeked(stream: IO[bytes]) -> tuple[bytes, IO[bytes]]:
    """Return the first bytes, and a stream that has them again, since a pipe cannot seek."""
    head = b""
    while more := stream.read(_HEAD_BYTES - len(head)):
        head += more
    again = io.BytesIO(head)
    if len(head) < _HEAD_BYTES:  # a terminal would wait for a second end of file
        return head, again
    return head, io.BufferedReader(_Pieces(lambda size: again.read(size) or stream.read(size)))


def _members(stream: IO[bytes], new_unpacker: Callable[[], Any]) -> IO[bytes]:
    """Unpack one member after another. `bz2.open` and `lzma.open` pass over a damaged later one."""
    unpacker = new_unpacker()

    def next_piece(size: int) -> bytes:
        nonlocal unpacker
        while True:
            if unpacker.eof:
                packed = unpacker.unused_data.lstrip(b"\0")  # xz allows padding
                while not packed and (more := stream.read(_PIECE_BYTES)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                unpacker = new_unpacker()
            elif not unpacker.needs_input:
                packed = b""
            elif not (packed := stream.read(_PIECE_BYTES)):
                raise EOFError("it ends in the middle")
            if piece := unpacker.decompress(packed, size):
                return bytes(piece)

    return io.BufferedReader(_Pieces(next_piece))


def unpacked(stream: IO[bytes], name: str) -> tuple[bytes, IO[bytes]]:
    """Return the first bytes of the content, and a stream of all of it."""
    head, stream = _peeked(stream)
    for _ in range(_DEEPEST_PACKING):
        if head.startswith(b"\x1f\x8b"):
            head, stream = _peeked(gzip.open(stream))  # type: ignore[arg-type]  # noqa: SIM115
        elif head.startswith(b"BZh"):
            head, stream = _peeked(_members(stream, bz2.BZ2Decompressor))
        elif head.startswith((b"\xfd7zXZ", b"\x5d\x00\x00")):
            head, stream = _peeked(_members(stream, lzma.LZMADecompressor))
    for (offset, magic), kind in _OTHER_ARCHIVES.items():
        if head.startswith(magic, offset):
            raise InputError(f"{name}: this is {kind}; unpack it, or use gzip, bzip2 or xz")
    return head, stream
