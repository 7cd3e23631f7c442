"""The optional dependencies."""

from importlib.util import find_spec

from sls_runtime.errors import UsageError

_MODULES = {"plot": "matplotlib", "cluster": "distributed", "cdcl": "pysat"}


def lack_of(extra: str, purpose: str) -> str | None:
    """Return what to tell the user if the extra is not installed."""
    if find_spec(_MODULES[extra]):
        return None
    return (
        f"{purpose} needs the extra '{extra}': pip install '.[{extra}]' in the checkout, "
        f"or pip install 'sls-pipeline[{extra}]' where it is installed"
    )


def require(extra: str, purpose: str) -> None:
    if message := lack_of(extra, purpose):
        raise UsageError(message)
