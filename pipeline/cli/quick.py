"""Reading the arguments of `run` without typer, whose import takes longer than a small run.

Only what is plainly right is read here. Help, and every doubt, are left to typer.
"""

import os
import sys
from typing import Any

from pipeline.cli.options import RUN_OPTIONS

COMMANDS = ("run", "verify", "partition", "generate", "bench", "study", "warmup", "list")
_BY_FLAG = {flag: option for option in RUN_OPTIONS for flag in option.flags}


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
    """Return the arguments of `solve_file`, or None if there is any doubt."""
    found: dict[str, Any] = {}
    positional, rest = [], iter(words)
    for word in rest:
        if word == "-" or not word.startswith("-"):
            positional.append(word)
            continue
        flag, equals, value = word.partition("=")
        try:
            option = _BY_FLAG[flag]
            if option.kind is bool:
                if equals:
                    return None
                found[option.field] = True
            elif option.kind == list[str]:
                found.setdefault(option.field, []).append(value if equals else next(rest))
            else:
                found[option.field] = option.kind(value if equals else next(rest))
        except (KeyError, ValueError, StopIteration):
            return None
    return (
        found | dict(zip(("file", "extra"), positional, strict=False))
        if len(positional) in (1, 2)
        else None
    )
