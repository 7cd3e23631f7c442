import subprocess
import sys

from tests.support import environment

# In a process of its own, where no other test has used a kernel.
SCRIPT = """
import importlib, pkgutil, sys
from pipeline.api.warmup import warm_up
from sls_runtime.jit.kernel import KERNELS

warm_up()
print("numba" in sys.modules)
for package in map(importlib.import_module, ("formula", "partition", "sls", "combine")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("_child"):
            importlib.import_module(module.name)
print(len(KERNELS) > 50, [name for name, kernel in KERNELS.items() if not kernel.linked])
"""


def test_warmup_uses_every_kernel_and_never_imports_numba():
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.stdout == "False\nTrue []\n", done.stderr
