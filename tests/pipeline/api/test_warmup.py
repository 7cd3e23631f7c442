import subprocess
import sys

from tests.support import environment

# In a process of its own, where no other test has used a kernel.
SCRIPT = """
import gc, importlib, pkgutil
from numba.core.dispatcher import Dispatcher
from sls_runtime.jit.cache import KernelCache
from pipeline.api.warmup import compile_share

compile_share("0", "1")
for package in map(importlib.import_module, ("sls_runtime", "formula", "partition", "sls", "combine")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("_child"):
            importlib.import_module(module.name)
compiled = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
kernels = [each for each in compiled if isinstance(each._cache, KernelCache)]
print(len(kernels) > 50, [each.py_func.__name__ for each in kernels if not each.signatures])
"""


def test_warmup_uses_every_kernel():
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.stdout == "True []\n", done.stderr
