"""The child's side of `sls_runtime.child`. It imports little, so that it starts quickly."""

import ctypes
import importlib
import os
import pickle
import signal
import struct
import sys

LENGTH = struct.Struct("q")  # of a message, which it precedes
_PR_SET_PDEATHSIG = 1
# Looked up now: between a fork and an exec, the dynamic loader's lock may be held.
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with_parent() -> None:
    """Have Linux kill this process when the thread that started it ends, however that happens."""
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def main() -> None:
    """Make an object of the class that is named, and then answer calls of its methods."""
    die_with_parent()
    if os.getppid() != int(sys.argv[2]):  # it died before we asked
        return
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not mix with the answers
    module, _, name = sys.argv[1].partition(":")
    served = getattr(importlib.import_module(module), name)()
    while sys.stdin.buffer.read(LENGTH.size):
        method, arguments = pickle.load(sys.stdin.buffer)
        answer = pickle.dumps(getattr(served, method)(*arguments))
        answers.write(LENGTH.pack(len(answer)) + answer)
        answers.flush()
