"""Which processor the machine code is for."""

import contextlib
import functools
import os
import sys

_TELLING = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU implementer", "CPU part")


@functools.cache
def _description() -> str:
    # LLVM is asked only where Linux does not say: loading it takes longer than a small run.
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as file:
        first = file.read(2**13).partition("\n\n")[0].splitlines()
        if facts := [line for line in first if line.partition(":")[0].strip() in _TELLING]:
            return " ".join(facts).replace("_", "")
    import llvmlite.binding as llvm

    features: list[str] = []
    with contextlib.suppress(RuntimeError):
        features = [name for name, is_there in llvm.get_host_cpu_features().items() if is_there]
    return " ".join([llvm.get_process_triple(), llvm.get_host_cpu_name(), *features])


def target() -> tuple[str, ...]:
    """Return all that tells one machine's code from another's. numba's variables override it."""
    chosen = [os.environ.get(f"NUMBA_CPU_{name}") for name in ("NAME", "FEATURES")]
    is_fixed = chosen[0] == "generic" or None not in chosen
    return sys.platform, os.uname().machine, str(chosen), "" if is_fixed else _description()


def has_feature(name: str) -> bool:
    """`name` is as LLVM spells it."""
    default = "" if os.environ.get("NUMBA_CPU_NAME") == "generic" else None
    chosen = os.environ.get("NUMBA_CPU_FEATURES", default)
    return name in _description().split() if chosen is None else f"+{name}" in chosen.split(",")
