"""Unpacking what is compressed or archived, which is told from its first bytes.

Each library is imported only when it is needed, since some builds of Python lack one.
"""

import contextlib
import io
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import IO, Any

from sls_runtime.errors import InputError, quoted
from sls_runtime.memory import require_memory

FORMULA_NAME = re.compile(
    r"\.(pwcnf|w?cnf[+p]?|dimacs|opb|wbo)(\.(gz|bz2|xz|lzma|zst|zip|tar))*$", re.IGNORECASE
)
_HEAD_BYTES = 512
_PIECE_BYTES = 2**16
_DEEPEST_PACKING = 4
_NAMES_SHOWN = 5
ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_ZSTD_MAGIC = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")
# The old format has no magic number: settings, a dictionary's size, the length if known, and a 0.
_LZMA_HEADER = re.compile(rb"[\0-\xe0].{4}(\xff{8}|(?!\0{5}).{5}\0{3})\0", re.DOTALL)
_OTHER_ARCHIVES = {
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x1f\x9d": "packed with compress",
}
_ERRORS = {
    "zlib": "error",
    "lzma": "LZMAError",
    ZSTD: "ZstdError",
    "zipfile": "BadZipFile",
    "tarfile": "TarError",
}


def damage_errors() -> list[type[Exception]]:
    """Return what the libraries that are in use raise for damaged data."""
    return [getattr(sys.modules[m], name) for m, name in _ERRORS.items() if sys.modules.get(m)]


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


def _is_content(member: str) -> bool:
    """Archivers and file managers add files of their own."""
    return not re.search(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$)|/$", member)


def _not_one(name: str, members: Sequence[str]) -> InputError:
    if not members:
        return InputError(f"{name}: the archive holds no file; pack the formula again")
    shown = ", ".join(quoted(member, 60) for member in members[:_NAMES_SHOWN])
    more = f" and {len(members) - _NAMES_SHOWN} more" if len(members) > _NAMES_SHOWN else ""
    return InputError(f"{name}: the archive holds {shown}{more}; unpack it, and name one")


def _in_memory(stream: IO[bytes], name: str) -> IO[bytes]:
    copy = io.BytesIO()
    while piece := stream.read(2**24):
        require_memory(2 * copy.tell(), f"unpacking {name}", "unpack it yourself")
        copy.write(piece)
    copy.seek(0)
    return copy


@contextlib.contextmanager
def _directory_checked(name: str) -> Iterator[None]:
    """zipfile and tarfile raise all sorts of errors for a damaged table of members."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name}: the archive is damaged, cut short or encrypted ({str(error)[:80]}); "
            "fetch or pack it again"
        ) from error


def _from_zip(stream: IO[bytes], name: str) -> tuple[IO[bytes], str]:
    import zipfile

    with _directory_checked(name):
        archive = zipfile.ZipFile(_in_memory(stream, name))
        files = [each for each in archive.namelist() if _is_content(each)]
        members = [each for each in files if FORMULA_NAME.search(each)] or files
        if len(members) != 1:
            raise _not_one(name, members)
        return archive.open(members[0]), members[0]


def _from_tar(stream: IO[bytes], name: str) -> tuple[IO[bytes], str]:
    """A tar file has no table, so that a second formula shows only after the first."""
    import tarfile

    with _directory_checked(name):
        archive: Any = tarfile.open(fileobj=stream, mode="r|")  # noqa: SIM115
        files = (each for each in archive if each.isfile() and _is_content(each.name))
        others, only = [], stream
        for member in files:
            if FORMULA_NAME.search(member.name):
                break
            others.append(member.name)
            if len(others) == 1:
                only = _in_memory(archive.extractfile(member), name)
        else:
            _drain(stream)
            if len(others) != 1:
                raise _not_one(name, others)
            return only, others[0]
        content = archive.extractfile(member)

    def next_piece(size: int) -> bytes:
        with _directory_checked(name):
            if piece := content.read(size) if not content.closed else b"":
                return bytes(piece)
            content.close()
            if later := [each.name for each in files if FORMULA_NAME.search(each.name)]:
                raise _not_one(name, [member.name, *later])
            _drain(stream)
            return b""

    return io.BufferedReader(_Pieces(next_piece)), member.name


def _drain(stream: IO[bytes]) -> None:
    """The checksum of what is around an archive comes last."""
    while stream.read(_PIECE_BYTES):
        pass


def _decompressed(head: bytes, stream: IO[bytes]) -> IO[bytes] | None:
    if head.startswith(b"\x1f\x8b"):
        return import_module("gzip").open(stream)  # type: ignore[no-any-return]
    if head.startswith(b"BZh"):
        return _members(stream, import_module("bz2").BZ2Decompressor)
    if _ZSTD_MAGIC.match(head):
        zstd = import_module(ZSTD)
        options = {zstd.DecompressionParameter.window_log_max: 31}  # as `zstd --long` may need
        return _members(stream, lambda: zstd.ZstdDecompressor(options=options))
    if head.startswith((b"\xfd7zXZ", b"\x5d\0\0")) or _LZMA_HEADER.match(head):
        lzma = import_module("lzma")
        format = lzma.FORMAT_XZ if head[0] == 0xFD else lzma.FORMAT_ALONE
        return _members(stream, lambda: lzma.LZMADecompressor(format))
    return None


def unpacked(stream: IO[bytes], name: str) -> tuple[bytes, IO[bytes], str]:
    """Return the first bytes of the content, a stream of all of it, and its name in an archive."""
    (head, stream), member = _peeked(stream), ""
    try:
        for _ in range(_DEEPEST_PACKING):
            if head.startswith((b"ustar\0", b"ustar  \0"), 257):
                stream, member = _from_tar(stream, name)
            elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                stream, member = _from_zip(stream, name)
            elif inner := _decompressed(head, stream):
                stream = inner
            else:
                break
            head, stream = _peeked(stream)
    except ImportError as error:
        raise InputError(f"{name}: this Python lacks {error.name}; unpack the file") from None
    for magic, kind in _OTHER_ARCHIVES.items():
        if head.startswith(magic):
            raise InputError(f"{name}: this is {kind}; unpack it, or use gzip, bzip2, xz or zstd")
    return head, stream, member
