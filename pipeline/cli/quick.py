"""Reading the arguments of `run` without typer, whose import takes longer than a small run.

Only what is plainly right is read here. Help, and every doubt, are left to typer.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

COMMANDS = ("run", "verify", "partition", "generate", "bench", "study", "warmup", "list")
_SWITCHES = ("deterministic", "maxsat", "strict", "quiet")


def _natural(text: str) -> int:
    if not text.isdecimal():
        raise ValueError
    return int(text)


_VALUES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("stages", "workflow", "algorithm", "partition-file", "init", "cluster"), str),
    **dict.fromkeys(("threads", "seed", "max-flips"), _natural),
    **dict.fromkeys(("json", "proof", "trace", "plot"), Path),
    "timeout": float,
    "format": {"cnf": "cnf", "wcnf": "wcnf"}.__getitem__,
}


def with_command(words: list[str]) -> list[str]:
    """Put in the `run` that other tools leave out when they start a solver."""
    first = words[0] if words else ""
    if first in (*COMMANDS, "-h", "--help", "--version"):
        return words
    if first == "-" or (first[:1] != "-" and (os.path.isfile(first) or set(first) & set("./"))):
        return ["run", *words]
    if first[:1] not in ("", "-"):  # a mistyped command
        return words
    if run_arguments(words):
        return ["run", *words]
    return ["run", "-", *words] if run_arguments(["-", *words]) and _has_input() else words


def _has_input() -> bool:
    try:
        return not sys.stdin.isatty() and bool(sys.stdin.buffer.peek(1))  # type: ignore[union-attr]
    except (AttributeError, OSError):
        return False


def run_arguments(words: list[str]) -> dict[str, Any] | None:
    """Return the fields of a `Request`, or None if there is any doubt."""
    found: dict[str, Any] = {}
    positional, rest = [], iter(words)
    for word in rest:
        if word == "-" or not word.startswith("-"):
            positional.append(word)
            continue
        name, equals, value = ("--quiet" if word == "-q" else word).partition("=")
        name = name[2:] if name.startswith("--") else ""
        try:
            if name in _SWITCHES and not equals:
                found[name] = True
            elif name == "assume":
                found.setdefault(name, []).append(value if equals else next(rest))
            else:
                found[name.replace("-", "_")] = _VALUES[name](value if equals else next(rest))
        except (KeyError, ValueError, StopIteration):
            return None
    return (
        found | dict(zip(("file", "extra"), positional, strict=False))
        if len(positional) in (1, 2)
        else None
    )
