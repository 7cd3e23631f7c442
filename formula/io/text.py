"""From the bytes that people bring to plain text. Every file that we read comes through here.

Compression and encoding are told from the bytes, never from the name.
"""

import codecs
import contextlib
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import IO, Any, TypeAlias, cast

from formula.io.archives import damage_errors, unpacked
from sls_runtime.errors import InputError, quoted, shown_path

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_GLANCE_CHARACTERS = 2**20
_UNICODE_LINE_ENDS = "\x85\u2028\u2029"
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
        return "standard input" if source == "-" else shown_path(os.fsdecode(source))
    return shown_path(getattr(source, "name", "the stream"))


def exact_number(text: str) -> Decimal | None:
    """Return the value of a spelling such as 3, +3, 383.2 or 3e2."""
    found = re.fullmatch(r"\+?(?=\.?\d)\d{0,60}(\.\d{0,60})?(e[-+]?\d{1,3})?", text, re.I | re.A)
    return Decimal(text) if found else None


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, the zero bytes of the first characters give the width and the order.
    zeros = "".join("0" if byte == 0 else "x" for byte in head[:4])
    wide = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
    return wide.get(zeros, "utf-8-sig")


def _encoded(text: str) -> bytes:
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text.encode(errors="replace")


class Text:
    """An open input whose lines all end in a line feed."""

    def __init__(self, raw: IO[Any], name: str) -> None:
        self.name = name
        self._raw = raw
        if isinstance(raw.read(0), str):
            raw = io.BytesIO(_encoded(raw.read()))
        head, content, self.member = unpacked(raw, name)
        encoding = _encoding(head)
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        self._text = io.TextIOWrapper(content, encoding, errors, newline=None)
        # In a file with ordinary line ends, these may well stand inside a comment.
        ends = set(head.decode(encoding, "replace")[:-1]) & {"\r", "\n", *_UNICODE_LINE_ENDS}
        self._has_unicode_line_ends = bool(ends) and ends.isdisjoint("\r\n")
        self._glanced = ""

    def glance(self) -> str:
        """Return the start of the text, and leave it unread."""
        self._glanced = self.read(_GLANCE_CHARACTERS)
        return self._glanced

    def read(self, characters: int = -1) -> str:
        if self._glanced:
            text = self._glanced if characters < 0 else self._glanced[:characters]
            self._glanced = self._glanced[len(text) :]
            return text + self.read() if characters < 0 else text
        text = self._text.read(characters)
        return (
            re.sub(f"[{_UNICODE_LINE_ENDS}]", "\n", text) if self._has_unicode_line_ends else text
        )

    def fraction_read(self) -> float | None:
        """Return how far into the file we are, or None if its size is unknown."""
        try:
            return self._raw.tell() / os.fstat(self._raw.fileno()).st_size
        except (OSError, ValueError, ZeroDivisionError, AttributeError):
            return None


def _opened(path: str | os.PathLike[str], name: str) -> IO[bytes]:
    try:
        return open(path, "rb")
    except (OSError, ValueError) as error:
        text, remedy = os.fsdecode(path), "check the path"
        if isinstance(error, IsADirectoryError):
            remedy = "name a file in it"
        elif "\n" in text or re.fullmatch(r"(p w?cnf |h )?[-\d\s]+ 0\s*", text):
            name, remedy = quoted(text), "this is text, not a path; wrap it in io.StringIO"
        elif re.match(r"\w+://", text):
            remedy = "download it first"
        cause = getattr(error, "strerror", "no file can have this name")
        raise InputError(f"cannot read {name}: {cause}; {remedy}") from None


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
                raw = opened.enter_context(_opened(source, name))
            elif hasattr(source, "read") and not getattr(source, "closed", False):
                raw = cast(IO[Any], source)
            else:
                kind = "a closed file" if hasattr(source, "read") else type(source).__name__
                raise InputError(f"cannot read {kind}; give a path as a string, or an open file")
            yield Text(raw, name)
    except Exception as error:
        if not isinstance(error, (OSError, EOFError, *damage_errors())):
            raise
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {name}: {error.strerror}; check the path") from error
        raise InputError(
            f"{name}: the archive is damaged or cut short ({error}); fetch or pack it again"
        ) from error


def read_text(source: Source) -> str:
    """Return a whole small file as text."""
    with open_text(source) as text:
        return text.read()


def content_lines(
    text: str, is_content: Callable[[str], bool] = lambda _: False
) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines of a list of numbers, without blank lines and comments.

    `is_content` may save a line whose first word only starts like a comment.
    """
    for number, line in enumerate(plain(text).split("\n"), 1):
        line = line.replace("\x1a", " ").strip()
        if line and (line[0] not in "cC#%" or (line[1:2].strip() and is_content(line))):
            yield number, line
