"""How large a formula may be, and whether this machine has the memory for it."""

import contextlib
import os
import re
from pathlib import Path

from formula.errors import InputError

MAX_VARIABLES = 100_000_000
MAX_LITERALS = 2**31 - 1
MAX_CLAUSES = 2**31 - 2
MAX_WEIGHT = 2**63 - 1
MAX_TOTAL_WEIGHT = 2**64 - 2

# Asking the system takes longer than a small run, and so little is always there.
_NOT_WORTH_ASKING = 32 * 2**20
_CGROUP_FILES = [
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
]


def _field(path: Path, name: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)", path.read_text(), re.MULTILINE)
    return int(found[1] if found else "absent")


def available_memory() -> int | None:
    """Return the bytes that this process can still use, or None if the system does not say."""
    bounds = []
    unknown = contextlib.suppress(OSError, ValueError, AttributeError)
    with unknown:
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with unknown:
        bounds.append(1024 * _field(Path("/proc/meminfo"), "MemAvailable"))
    with unknown:
        address_space = _field(Path("/proc/self/limits"), "Max address space")
        bounds.append(address_space - 1024 * _field(Path("/proc/self/status"), "VmSize"))
    for limit, statistics, used in _CGROUP_FILES:
        with unknown:
            group = Path("/sys/fs/cgroup")
            bounds.append(int((group / limit).read_text()) - _field(group / statistics, used))
    return min(bounds, default=None)


def require_memory(needed: int, purpose: str, remedy: str = "use a larger machine") -> None:
    """Refuse work before it allocates more than there is."""
    available = available_memory() if needed > _NOT_WORTH_ASKING else None
    if available is not None and needed > available:
        raise InputError(
            f"{purpose} needs about {needed / 1e9:.2f} GB, over the limit of "
            f"{max(available, 0) / 1e9:.2f} GB of memory available; {remedy}"
        )


def bytes_to_search(variables: int, clauses: int, literals: int, searchers: int = 1) -> int:
    """Estimate the memory of an index and its searchers, beyond the formula's own."""
    index = 12 * variables + 4 * clauses + 8 * literals
    return index + searchers * (20 * variables + 8 * clauses)
