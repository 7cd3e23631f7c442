"""Whether this machine has the memory for some work."""

import contextlib
import os
import re
from pathlib import Path

from sls_runtime.errors import InputError

# Asking the system takes longer than a small run, and so little is always there.
_NOT_WORTH_ASKING = 32 * 2**20
# For versions 1 and 2 of control groups: the mount, the limit's file and the statistic of use.
_CGROUPS = {
    "memory": (Path("/sys/fs/cgroup/memory"), "memory.limit_in_bytes", "total_rss"),
    "": (Path("/sys/fs/cgroup"), "memory.max", "anon"),
}
_UNKNOWN = contextlib.suppress(OSError, ValueError, AttributeError)


def _field(path: Path, name: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)", path.read_text(), re.MULTILINE)
    return int(found[1] if found else "absent")


def _room_in_control_groups() -> list[int]:
    """Slurm and containers may set the limit on our own group or on any above it."""
    rooms = []
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controller, path = line.split(":", 2)
        if controller in _CGROUPS:
            (mount, limit, used), own = _CGROUPS[controller], Path(path.lstrip("/"))
            for group in (mount / each for each in (own, *own.parents)):
                with _UNKNOWN:
                    most = int((group / limit).read_text())
                    rooms.append(most - _field(group / "memory.stat", used))
    return rooms


def available_memory() -> int | None:
    """Return the bytes that this process can still use, or None if the system does not say."""
    bounds = []
    with _UNKNOWN:
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with _UNKNOWN:
        bounds.append(1024 * _field(Path("/proc/meminfo"), "MemAvailable"))
    with _UNKNOWN:
        address_space = _field(Path("/proc/self/limits"), "Max address space")
        bounds.append(address_space - 1024 * _field(Path("/proc/self/status"), "VmSize"))
    with _UNKNOWN:
        bounds += _room_in_control_groups()
    return min(bounds, default=None)


def _memory_if_under(needed: int) -> int | None:
    available = available_memory() if needed > _NOT_WORTH_ASKING else None
    return available if available is not None and needed > available else None


def has_memory(needed: int) -> bool:
    return _memory_if_under(needed) is None


def require_memory(needed: int, purpose: str, remedy: str = "use a larger machine") -> None:
    """Refuse work before it allocates more than there is."""
    if (available := _memory_if_under(needed)) is not None:
        raise InputError(
            f"{purpose} needs about {needed / 1e9:.2f} GB, over the limit of "
            f"{max(available, 0) / 1e9:.2f} GB of memory available; {remedy}"
        )
