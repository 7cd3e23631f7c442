import subprocess
import sys

from tests.support import environment, planted

RUN = f"""
import sys, pipeline
from sls_runtime.jit import linker
if sys.argv[1] == "llvm":
    linker._ELF_X86_64 = (b"", b"")  # as if the object code were another system's
result = pipeline.solve({list(planted(60, 4)[0])}, algorithm="probsat,sparrow", threads=1)
print("llvmlite.binding" in sys.modules, result.flips, result.model)
"""


def test_the_linker_of_other_systems_makes_the_same_search():
    def run(linker):
        words = [sys.executable, "-c", RUN, linker]
        return subprocess.check_output(words, text=True, env=environment()).split(maxsplit=1)

    (_, expected), (used_llvm, found) = run("own"), run("llvm")
    assert used_llvm == "True" and found == expected and "[" in found
