import ast
import subprocess
import sys

import pytest

from tests.support import ROOT, environment

MAY_IMPORT = {
    "formula": set(),
    "partition": {"formula"},
    "sls": {"formula"},
    "combine": {"formula", "partition", "sls"},
    "pipeline": {"formula", "partition", "sls", "combine", "workflows"},
    "workflows": set(),
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "the kernel cache follows absolute imports only"
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    for path in paths:
        ours = set(imported_packages(path)) & set(MAY_IMPORT)
        assert ours <= MAY_IMPORT[package] | {package}, path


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
    assert "typer" in modules
    assert not modules & {"numba", "numpy"}
