"""What a run was measured with."""

import contextlib
import functools
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from sls_runtime import VERSION
from sls_runtime.cpus import usable_cpus


@functools.cache
def software() -> str:
    versions = [f"sls-pipeline {VERSION}", f"Python {platform.python_version()}"]
    for package in ("numba", "numpy", "kahypar"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return ", ".join(versions)


@functools.cache
def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = found[1]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{processor}, {usable_cpus()} CPUs, {memory:.0f} GiB, {platform.system()}"
