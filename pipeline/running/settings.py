"""Settings that would have no effect beside others, or on this formula. They are refused."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from formula.formula import HARD
from formula.view import View
from sls_runtime.errors import UsageError
from sls_runtime.parameters import Choice

Settings = Mapping[str, Any]


class Conflict(NamedTuple):
    owners: tuple[str, ...]  # stages or algorithms
    parameters: tuple[str, ...]
    when: Callable[[Settings, View], object]
    reason: str
    is_refused: bool = True  # if not, programs are known to give it, and it gets a warning


def _lacks(settings: Settings, *methods: str) -> bool:
    return settings["methods"] is not None and set(settings["methods"]).isdisjoint(methods)


def _has_levels(settings: Settings) -> bool:
    return bool(settings.get("levels", 1) > 1 or settings.get("higher"))


def _is_exponential(settings: Settings, view: View) -> bool:
    if settings["function"]:
        return bool(settings["function"] == "exp")
    return bool((settings["k"] or view.as_clauses.longest) > 3)


def _has_one_kind_of_clause(view: View) -> bool:
    weights = view.as_clauses.weights
    return weights is None or (weights == HARD).all() or not (weights == HARD).any()


_BY_BREAK_COUNTS = ("probsat", "swpsat", "walk", "average", "random-flip")

CONFLICTS = (
    Conflict(
        ("simplify",),
        ("steps",),
        lambda settings, view: view.is_maxsat and settings["steps"] != ("units",),
        "for MaxSAT, since those steps would change costs; leave it out, or give steps=units",
    ),
    Conflict(
        ("simplify",),
        ("growth",),
        lambda settings, view: (
            view.is_maxsat or "eliminate" not in (settings["steps"] or ["eliminate"])
        ),
        "without the step eliminate, which is for SAT alone",
    ),
    Conflict(
        ("schedule",), ("weight",), lambda settings, _: not settings["solver"], "without a solver"
    ),
    Conflict(
        ("optimise",),
        ("algorithm",),
        lambda settings, _: _lacks(settings, "search"),
        "without the method search; for the algorithms of blocks, use the stage blockwise",
    ),
    Conflict(
        ("optimise",),
        ("size", "neighbourhoods"),
        lambda settings, _: _lacks(settings, "blocks", "lns"),
        "without the method blocks or lns",
    ),
    Conflict(
        ("optimise",),
        ("solvers",),
        lambda settings, _: _lacks(settings, "improve", "prove", "lns", "highs"),
        "without the method improve, prove, lns or highs",
        is_refused=False,
    ),
    Conflict(
        ("bound",), ("blocks", "size"), lambda settings, _: not settings["width"], "with width=0"
    ),
    Conflict(
        ("bound",), ("size",), lambda settings, _: settings["blocks"] == "one", "with one block"
    ),
    Conflict(
        ("probsat",),
        ("eps", "cache"),
        lambda settings, _: _has_levels(settings) and settings["cache"] != "none",
        "with more than one level, where eps is 1 and nothing is cached",
    ),
    Conflict(
        ("probsat",),
        ("levels",),
        lambda settings, _: (
            settings["higher"] and len(settings["higher"]) != settings["levels"] - 1
        ),
        "unless it is one more than the number of constants in higher",
    ),
    Conflict(_BY_BREAK_COUNTS, ("eps",), _is_exponential, "unless function=poly"),
    Conflict(
        ("spb",),
        ("r1", "r2"),
        lambda _, view: _has_one_kind_of_clause(view),
        "unless there are both hard and soft clauses; otherwise spb is nuwls",
    ),
)


def refuse_idle_settings(choice: Choice[Any], view: View, warn: Callable[[str], None]) -> None:
    for conflict in CONFLICTS:
        given = [name for name in conflict.parameters if name in choice.given]
        if choice.name in conflict.owners and given and conflict.when(choice.settings, view):
            complaint = f"{choice.name}: {given[0]} has no effect {conflict.reason}"
            if conflict.is_refused:
                raise UsageError(complaint)
            warn(complaint)
