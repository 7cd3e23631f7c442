"""How many processors this process may use."""

import contextlib
import functools
import math
import os

from sls_runtime.memory import control_groups

_UNKNOWN = contextlib.suppress(OSError, ValueError, ZeroDivisionError)


@functools.cache
def _quotas() -> list[int]:
    """A container's share of the processors does not show in its affinity."""
    quotas = []
    for version, group in control_groups("cpu"):
        names = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        with _UNKNOWN:
            quota, period = " ".join((group / name).read_text() for name in names).split()
            quotas.append(math.ceil(int(quota) / int(period)))
    return quotas


def usable_cpus() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    bounds = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1, *_quotas()]
    with _UNKNOWN:
        bounds.append(int(os.environ.get("SLURM_CPUS_PER_TASK", "")))
    return min(bound for bound in bounds if bound > 0)
