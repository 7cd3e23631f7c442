"""The child's side of `sls_runtime.child`. It imports little, so that it starts quickly."""

import ctypes
import importlib
import os
import signal
import struct
import sys
from array import array

_PR_SET_PDEATHSIG = 1
# Looked up now: between a fork and an exec, the dynamic loader's lock may be held.
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with_parent() -> None:
    """Have Linux kill this process if its parent is killed without a chance to do so."""
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def main() -> None:
    die_with_parent()
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the library prints must not mix with the answer
    arrays = []
    while size := sys.stdin.buffer.read(8):
        numbers = array("i")
        numbers.fromfile(sys.stdin.buffer, struct.unpack("q", size)[0])
        arrays.append(numbers)
    module, _, function = sys.argv[1].partition(":")
    result = getattr(importlib.import_module(module), function)(*arrays, *sys.argv[2:])
    array("i", result).tofile(answer)
    answer.close()
