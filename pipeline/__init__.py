"""A parallel local-search SAT solver. The names exported here are its whole Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sls_runtime import VERSION

if TYPE_CHECKING:
    from formula.formula import Formula
    from pipeline.api.solving import read, solve
    from pipeline.engine.result import Progress, Result
    from sls_runtime.errors import InputError, UsageError

__all__ = ["Formula", "InputError", "Progress", "Result", "UsageError", "read", "solve"]
__version__ = VERSION

_HOMES = {
    "Formula": "formula.formula",
    "InputError": "sls_runtime.errors",
    "Progress": "pipeline.engine.result",
    "Result": "pipeline.engine.result",
    "UsageError": "sls_runtime.errors",
    "read": "pipeline.api.solving",
    "solve": "pipeline.api.solving",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import on first use, so that `pipeline --help` waits for neither numpy nor numba."""
        if name not in _HOMES:
            raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
