import ast
import graphlib
import subprocess
import sys

import pytest

from pipeline.stages.table import STAGES
from sls.table import ALGORITHMS
from tests.support import ROOT, environment

# A folder may import from those before it. docs/architecture.md has the same table.
FOLDERS = [
    *("sls_runtime", "sls_runtime.jit", "sls_runtime.jit.compiler"),
    *("formula.constraints", "formula", "formula.opb", "formula.io"),
    *("formula.simplify", "formula.encoding"),
    "formula.linear",
    *("partition", "partition.methods"),
    *(
        "sls.core",
        "sls.families",
        "sls.algorithms",
        "sls.anneal",
        "sls.cover",
        "sls.linear",
        "sls.surveys",
        "sls",
    ),
    *("combine", "combine.workers", "combine.whole", "combine.blocks", "combine.pool"),
    "combine.subsolvers",
    *(
        f"combine.subsolvers.{name}"
        for name in ("cdcl", "blocks", "bound.sums", "bound", "highs", "maxsat")
    ),
    "combine.subsolvers.diagrams",
    *(f"combine.subsolvers.{name}" for name in ("counting", "parity", "symmetry")),
    *(
        "pipeline.cluster",
        "pipeline.engine",
        "pipeline.policy",
        "pipeline.stages",
        "pipeline.running",
        "pipeline.plots",
    ),
    *("pipeline.incremental", "pipeline.api"),
    *(
        "pipeline.bench",
        "pipeline.report",
        "pipeline.study",
        "pipeline.cli",
        "pipeline.cli.commands",
        "pipeline",
    ),
]
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in {folder.split(".")[0] for folder in FOLDERS}
    for path in (ROOT / package).rglob("*.py")
}


def folder_of(module):
    return module.rpartition(".")[0]


def imports_of(module):
    """Wherever they stand: in functions and behind TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(PATHS[module].read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "the kernel cache follows absolute imports only"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names = [name if name in PATHS else node.module for name in inner]
        else:
            continue
        for name in names:
            yield from {name, f"{name}.__init__"} & PATHS.keys()


def test_imports_point_one_way():
    edges = [(module, other) for module in PATHS for other in imports_of(module)]
    for module, table in (("sls.table", ALGORITHMS), ("pipeline.stages.table", STAGES)):
        edges += [(module, entry.code.partition(":")[0]) for entry in table.values()]
    assert len(edges) > len(PATHS)
    for module, other in edges:
        assert FOLDERS.index(folder_of(other)) <= FOLDERS.index(folder_of(module)), (module, other)
        assert not (module.startswith("sls.") and other.startswith("partition.")), module


def test_no_modules_import_each_other():
    graph = {module: set(imports_of(module)) for module in PATHS}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(PATHS)


@pytest.mark.parametrize("folder", [each for each in FOLDERS if each != "sls.algorithms"])
def test_a_folder_can_be_taken_in_at_a_glance(folder):
    assert 0 < sum(folder_of(module) == folder for module in PATHS) <= 14


@pytest.mark.parametrize(
    "arguments", [["--help"], ["run", "--help"], ["list"], ["run", "f", "--stages", "nope"]]
)
def test_help_and_usage_errors_import_no_numerics(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pipeline", *arguments],
        capture_output=True,
        text=True,
        env=environment(),
    )
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "sls.table" in modules
    assert not modules & {"numba", "numpy"}
