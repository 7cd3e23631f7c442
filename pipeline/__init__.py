"""A parallel local-search SAT solver. The names exported here are its whole Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formula.errors import InputError, UsageError
    from formula.formula import Formula
    from pipeline.api import read, solve
    from pipeline.result import Progress, Result

__all__ = ["Formula", "InputError", "Progress", "Result", "UsageError", "read", "solve"]
__version__ = "0.1.0"

_HOMES = {
    "Formula": "formula.formula",
    "InputError": "formula.errors",
    "Progress": "pipeline.result",
    "Result": "pipeline.result",
    "UsageError": "formula.errors",
    "read": "pipeline.api",
    "solve": "pipeline.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import on first use, so that `pipeline --help` waits for neither numpy nor numba."""
        if name not in _HOMES:
            raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
