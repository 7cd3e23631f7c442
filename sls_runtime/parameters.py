"""Parameters that are declared once, and the spelling `name:key=value,name` that sets them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Generic, Self, TypeVar

from sls_runtime.errors import UsageError, quoted


@dataclass(frozen=True)
class Parameter:
    """A number in a range, one of some words, or a nested spelling."""

    name: str
    default: Any  # None if it is off, or as `implied` says
    help: str
    kind: type[int] | type[float] | None = None
    low: float = 0
    high: float = math.inf
    words: tuple[str, ...] = ()
    nested: Callable[[str], Any] | None = None
    implied: str = ""  # in words, a default that depends on the formula or the run

    def by_default(self, implied: str) -> "Parameter":
        return replace(self, implied=implied)

    @property
    def shown_default(self) -> str:
        if isinstance(self.default, float):
            return f"{self.default:g}"
        return (self.implied or "none") if self.default is None else str(self.default)

    @property
    def range(self) -> str:
        allowed = list(self.words)
        if self.kind:
            noun = "integer" if self.kind is int else "number"
            bounds = f"from {self.low:g}" + (f" to {self.high:g}" if self.high < math.inf else "")
            allowed.insert(0, f"{noun} {bounds}")
        return ", ".join(allowed) or "[list]"

    def parse(self, text: str, owner: str) -> Any:
        if self.nested:
            return self.nested(text)
        if text.lower() in self.words:
            return text.lower()
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        in_range = math.isfinite(number) and self.low <= number <= min(self.high, 2.0**62)
        if self.kind and in_range and self.kind(number) == number:
            return self.kind(number)
        raise UsageError(
            f"{owner}: {self.name} cannot be {quoted(text)}{suggestion(text, self.words)}. "
            f"It takes: {self.range}"
        )


def real(name: str, default: float | None, low: float, high: float, help: str) -> Parameter:
    return Parameter(name, default, help, float, low, high)


def chance(name: str, default: float | None, help: str) -> Parameter:
    return Parameter(name, default, help, float, 0, 1)


def count(name: str, default: int | None, low: int, help: str, high: float = math.inf) -> Parameter:
    return Parameter(name, default, help, int, low, high)


def word(name: str, default: str | None, words: Iterable[str], help: str) -> Parameter:
    return Parameter(name, default, help, words=tuple(words))


def list_of(name: str, item: Parameter, help: str) -> Parameter:
    def parse(text: str) -> tuple[Any, ...]:
        return tuple(item.parse(piece, f"the list {name}") for piece in split(text, ","))

    return Parameter(name, None, help, nested=parse)


@dataclass(frozen=True)
class TableEntry:
    """A row in the table of stages or of algorithms."""

    name: str
    code: str  # "module:function", imported on first use so that the tables load without numba
    help: str
    parameters: tuple[Parameter, ...] = ()
    weighted: bool = False  # whether it honours the weights of MaxSAT

    def load(self) -> Any:
        module, _, function = self.code.partition(":")
        return getattr(import_module(module), function)

    def __call__(self, **given: Any) -> "Choice[Self]":
        """Choose the entry from code. A parameter that is None keeps its default."""
        assert given.keys() <= {parameter.name for parameter in self.parameters}, given
        return Choice(self, {key: value for key, value in given.items() if value is not None})


AnyEntry = TypeVar("AnyEntry", bound=TableEntry)


@dataclass(frozen=True)
class Choice(Generic[AnyEntry]):
    """An entry with the parameters that the user set."""

    entry: AnyEntry
    given: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def settings(self) -> dict[str, Any]:
        defaults = {parameter.name: parameter.default for parameter in self.entry.parameters}
        return defaults | dict(self.given)

    def with_default(self, key: str, value: Any) -> "Choice[AnyEntry]":
        return Choice(self.entry, {key: value, **self.given})

    def __str__(self) -> str:
        return ":".join([self.name, *(f"{k}={spelled(v)}" for k, v in self.given.items())])


def spelled(value: Any) -> str:
    return f"[{','.join(map(str, value))}]" if isinstance(value, tuple) else str(value)


def suggestion(unknown: str, known: Iterable[str]) -> str:
    import difflib  # only here, since it would add milliseconds to every start

    close = difflib.get_close_matches(unknown.lower(), list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def split(text: str, separator: str) -> list[str]:
    """Split at the separators that are outside all square brackets."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character == "[") - (character == "]")
        if depth < 0:
            break
        if character == separator and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += character
    if depth:
        raise UsageError(f"the square brackets in {quoted(text, 80)} do not match")
    return [piece.strip() for piece in pieces]


def parse_choices(
    text: str, table: Mapping[str, AnyEntry], noun: str
) -> tuple[Choice[AnyEntry], ...]:
    return tuple(_parse_choice(piece, table, noun) for piece in split(text, ","))


def _parse_choice(text: str, table: Mapping[str, AnyEntry], noun: str) -> Choice[AnyEntry]:
    name, *settings = split(text, ":")
    entry = table.get(name.lower())
    if entry is None:
        raise UsageError(
            f"unknown {noun} {quoted(name)}{suggestion(name, table)}; `pipeline list` has them all"
        )
    declared = {parameter.name: parameter for parameter in entry.parameters}
    given: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        key = key.lower()
        if key not in declared:
            raise UsageError(
                f"{entry.name} has no parameter {quoted(key)}{suggestion(key, declared)}. "
                f"It has: {', '.join(declared) or 'none'}"
            )
        if not equals or key in given:
            raise UsageError(f"{entry.name}: give {key} once, as {key}=VALUE")
        if value.startswith("[") and value.endswith("]"):
            value = value[1:-1]
        given[key] = declared[key].parse(value, entry.name)
    return Choice(entry, given)
