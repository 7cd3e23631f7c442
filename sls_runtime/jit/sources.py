"""The source that goes into a kernel, as it was when this process imported it.

The compiler is given these texts and not the files. So a kernel is keyed on what was really
compiled, and fits the running code, even if the package is upgraded under a running process.
"""

import functools
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
COMPILER = "sls_runtime.jit.compiler.build"
_OUR_IMPORT = re.compile(
    r"\n(?:from|import) ((?:sls_runtime|formula|partition|sls|combine)\.[\w.]+)"
)


@functools.cache
def _read(module: str) -> tuple[str, list[str]]:
    text = Path(ROOT, module.replace(".", "/") + ".py").read_text(encoding="utf-8")
    return text, _OUR_IMPORT.findall(text)


@functools.cache
def sources_of(module: str) -> dict[str, str]:
    """Return the text of a module, of the compiler, and of all that those import from us."""
    modules = [module, COMPILER]
    for name in modules:
        modules += sorted(set(_read(name)[1]) - set(modules))
    return {name: _read(name)[0] for name in modules}
