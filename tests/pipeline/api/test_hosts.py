"""Living in other people's processes: other executables, import paths and streams."""

import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import COMMAND, ROOT, environment, follows_by_propagation, pigeons, write_formula

REFUTE = f"print(pipeline.solve({pigeons(4)}, stages='cdcl').status)"


def output_of(script, *arguments, python=sys.executable, **options):
    words = [python, *arguments, "-c", script]
    done = subprocess.run(words, capture_output=True, text=True, timeout=200, **options)
    return done.stdout.strip() or done.stderr


@pytest.fixture
def host(tmp_path):
    """Return a program of any name that notes each launch and does nothing."""

    def make(name):
        (tmp_path / name).write_text(f"#!/bin/sh\necho >> '{tmp_path}/launches'\n")
        (tmp_path / name).chmod(0o755)
        return f"import sys, pipeline; sys.executable = {str(tmp_path / name)!r}\n"

    return make


def test_a_host_that_is_not_python_is_never_launched(host, tmp_path):
    assert output_of(host("uwsgi") + REFUTE, env=environment()) == "UNSATISFIABLE"
    assert not (tmp_path / "launches").exists()


def test_a_false_python_is_named_and_soon_left_alone(host, tmp_path):
    script = host("python") + (
        "for algorithm in ['paws', 'saps', 'gsat']:\n"
        "    try: pipeline.solve([[1, 2]], algorithm=algorithm)\n"
        "    except pipeline.InputError as error: print(error)"
    )
    output = output_of(script, env=environment(NUMBA_CACHE_DIR=tmp_path))
    assert output.count("is no Python interpreter") == 3
    assert len((tmp_path / "launches").read_text()) <= 4


def test_children_find_what_the_caller_added_to_its_path(tmp_path):
    venv.create(tmp_path / "bare")
    folders = [str(ROOT), sysconfig.get_path("platlib")]
    script = f"import sys; sys.path += {folders}; import pipeline; {REFUTE}"
    assert output_of(script, "-I", python=tmp_path / "bare/bin/python") == "UNSATISFIABLE"


def test_a_module_beside_the_script_hides_nothing_from_a_child(tmp_path):
    (tmp_path / "pysolvers.py").write_text("raise SystemExit")
    assert output_of(f"import pipeline; {REFUTE}", cwd=tmp_path, env=environment()) == (
        "UNSATISFIABLE"
    )


@pytest.mark.parametrize("closed", [[0], [1], [2], [0, 1, 2]])
def test_closed_streams_change_no_proof(closed, tmp_path):
    path, proof = write_formula(tmp_path / "f.cnf", pigeons(4)), tmp_path / "p.drat"
    script = f"import pipeline; pipeline.solve({str(path)!r}, stages='cdcl', proof={str(proof)!r})"
    for words in ([sys.executable, "-c", script], [*COMMAND, path, "--proof", proof]):
        subprocess.run(words, env=environment(), preexec_fn=lambda: [*map(os.close, closed)])
        assert follows_by_propagation(pigeons(4), proof.read_text())
        proof.unlink()
