"""A window that slides over a large text without ever splitting a word."""

import re
from collections.abc import Callable

from formula.io.text import Text, plain
from sls_runtime.errors import InputError, quoted

CHUNK_CHARACTERS = 2**20
# No number is this long, so cutting a longer word short changes nothing but the memory it takes.
_LONGEST_WORD = 256
_WORD = re.compile(rb"\S{0,%d}" % _LONGEST_WORD)
_BLANKS = [bytes([blank]) for blank in b" \n\t\v\f"]

ReadProgress = Callable[[float | None], None]


class Window:
    """`data[position:]` is unread. The data ends in white space, and the text in a line feed."""

    def __init__(self, text: Text, on_progress: ReadProgress | None = None) -> None:
        self.name = text.name
        self.data = b""
        self.position = 0
        self.line = 1  # the number of the line at `position`
        self._text = text
        self._on_progress = on_progress
        self._open_word = b""
        self._ended = False

    def extend(self) -> bool:
        """Bring more text into view, and tell whether there was any."""
        if self._ended:
            return False
        if self._on_progress:
            self._on_progress(self._text.fraction_read())
        characters = self._text.read(CHUNK_CHARACTERS)
        self._ended = not characters
        chunk = self._open_word + plain(characters or "\n").encode(errors="surrogateescape")
        whole = 0
        for blank in _BLANKS:
            whole = max(whole, chunk.rfind(blank, whole) + 1)
        self._open_word = chunk[whole : whole + _LONGEST_WORD]
        self.data = self.data[self.position :] + chunk[:whole]
        self.position = 0
        return True

    def exhausted(self) -> bool:
        while self.position == len(self.data):
            if not self.extend():
                return True
        return False

    def move_to(self, position: int) -> None:
        self.line += self.data.count(b"\n", self.position, position)
        self.position = position

    def word(self) -> bytes:
        found = _WORD.match(self.data, self.position)
        return found[0] if found else b""

    def rest_of_line(self, limit: int) -> bytes:
        """Look at the rest of the line, or at its first `limit` bytes."""
        while (end := self.data.find(b"\n", self.position, self.position + limit)) < 0:
            if len(self.data) - self.position >= limit or not self.extend():
                return self.data[self.position : self.position + limit]
        return self.data[self.position : end]

    def skip_line(self) -> None:
        """Move to the line's end, holding no more than a chunk of it at a time."""
        while (end := self.data.find(b"\n", self.position)) < 0:
            self.position = len(self.data)
            if not self.extend():
                return
        self.position = end

    def drain(self) -> None:
        """Read to the end, where an archive keeps its checksum."""
        while not self.exhausted():
            self.position = len(self.data)

    def error(self, text: bytes, complaint: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}, line {line or self.line}: {quoted(text)} {complaint}")
