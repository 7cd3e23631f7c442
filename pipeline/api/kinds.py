"""What the public functions take for a formula."""

from collections.abc import Iterable
from typing import Protocol, TypeAlias

from formula.formula import Formula
from formula.io.text import Source


class PySatFormula(Protocol):
    nv: int


Problem: TypeAlias = Source | Formula | Iterable[Iterable[int]] | PySatFormula
