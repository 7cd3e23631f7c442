"""From the bytes that people bring to plain text. Every file that we read comes through here.

Compression and encoding are told from the bytes, never from the name.
"""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeAlias, cast

from formula.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x5d\x00\x00": lzma.open,
}
_OTHER_ARCHIVES = {
    (0, b"PK\x03\x04"): "a zip archive",
    (0, b"\x28\xb5\x2f\xfd"): "compressed with zstd",
    (0, b"7z\xbc\xaf"): "a 7z archive",
    (0, b"\x1f\x9d"): "packed with compress",
    (257, b"ustar\x00"): "a tar archive",
    (257, b"ustar  \x00"): "a tar archive",
}
_HEAD_BYTES = 512
_DEEPEST_PACKING = 4

_MINUS_SIGNS = [*range(0x2010, 0x2016), 0x2212, 0xFE63, 0xFF0D]
_SPACES = [0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000]
_INVISIBLE = [*range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF]
_TO_ASCII: dict[int, str] = {
    **dict.fromkeys(_MINUS_SIGNS, "-"),
    **dict.fromkeys(_SPACES, " "),
    **dict.fromkeys(_INVISIBLE, ""),
    **{0xFF10 + digit: str(digit) for digit in range(10)},
    # Bytes that are not UTF-8 arrive as surrogates: these are Windows-1252's space and dashes.
    0xDCA0: " ",
    0xDC96: "-",
    0xDC97: "-",
}


def plain(text: str) -> str:
    """Replace the minus signs, spaces and digits of word processors by those of ASCII."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


class _Replayed(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.head = b""
        while more := stream.read(_HEAD_BYTES - len(self.head)):
            self.head += more
        self._unread = self.head
        # A terminal would wait for a second end of file.
        self._stream = stream if len(self.head) == _HEAD_BYTES else io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._stream.read(len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, the zero bytes of the first characters give the width and the order.
    zeros = "".join("0" if byte == 0 else "x" for byte in head[:4])
    wide = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
    return wide.get(zeros, "utf-8-sig")


def _decoded(stream: IO[bytes], name: str) -> IO[str]:
    for _ in range(_DEEPEST_PACKING):
        replayed = _Replayed(stream)
        head, stream = replayed.head, io.BufferedReader(replayed)
        unpack = next((way for magic, way in _UNPACKERS.items() if head.startswith(magic)), None)
        if unpack is None:
            break
        stream = unpack(stream)
    for (offset, magic), kind in _OTHER_ARCHIVES.items():
        if head.startswith(magic, offset):
            raise InputError(f"{name}: this is {kind}; unpack it, or use gzip, bzip2 or xz")
    encoding = _encoding(head)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(stream, encoding, errors, newline=None)


class Text:
    """An open input whose lines all end in a line feed."""

    def __init__(self, raw: IO[Any], name: str) -> None:
        self.name = name
        self._raw = raw
        if isinstance(raw.read(0), str):
            raw = io.BytesIO(raw.read().encode(errors="surrogateescape"))
        self.read = _decoded(raw, name).read

    def fraction_read(self) -> float | None:
        """Return how far into the file we are, or None if its size is unknown."""
        try:
            return self._raw.tell() / os.fstat(self._raw.fileno()).st_size
        except (OSError, ValueError, ZeroDivisionError, AttributeError):
            return None


@contextlib.contextmanager
def open_text(source: Source) -> Iterator[Text]:
    """Open a path, a stream, or standard input for "-". Failures to read become InputError."""
    name = name_of(source)
    try:
        with contextlib.ExitStack() as opened:
            if source == "-":
                if sys.stdin is None:
                    raise InputError("standard input is closed; name a file")
                raw: IO[Any] = getattr(sys.stdin, "buffer", sys.stdin)
            elif isinstance(source, str | os.PathLike):
                raw = opened.enter_context(open(source, "rb"))
            else:
                raw = cast(IO[Any], source)
            yield Text(raw, name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {name}: {error.strerror}; check the path") from error
        raise InputError(
            f"{name}: the archive is damaged or cut short ({error}); fetch or pack it again"
        ) from error


def read_text(source: Source) -> str:
    """Return a whole small file as text."""
    with open_text(source) as text:
        return text.read()


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines of a list of numbers, without blank lines and comments."""
    for number, line in enumerate(plain(text).split("\n"), 1):
        line = line.strip(" \t\v\f\x1a")
        if line and line[0] not in "cC#%":
            yield number, line
