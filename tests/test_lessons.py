"""The README, the tutorial and the page on modelling do what they say."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, environment

ANSWERS = (0, 10, 20, 30)


def pattern_of(shown):
    """Any number stands for any other, and `...` for any text."""
    pieces = re.split(r"(\.\.\.\n?|-?\d[\d.]*)", shown)
    wild = [".*" if piece.startswith("...") else r"-?[\d.]+" for piece in pieces[1::2]]
    return "".join(
        re.escape(text) + gap for text, gap in zip(pieces[::2], [*wild, ""], strict=True)
    )


def test_a_pattern_is_strict_about_words():
    pattern = pattern_of("...\nc cost 3, ...\ns SATISFIABLE\n")
    assert re.fullmatch(pattern, "c a\nc cost 0, b\ns SATISFIABLE\n", re.S)
    assert not re.fullmatch(pattern, "c a\nc cost 0, b\ns UNSATISFIABLE\n", re.S)


def output_of(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = environment(PATH=path, MPLBACKEND="agg")
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode in ANSWERS and "Traceback" not in done.stderr, (command, done.stderr)
    return done.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/modelling.md"])
def test_the_commands_and_programs_run(page, tmp_path):
    text = (ROOT / page).read_text(encoding="utf-8")
    examples = re.findall(r"```(console|python)\n(.*?)```", text, re.S)
    assert {kind for kind, _ in examples} == {"console", "python"}
    for kind, example in examples:
        if kind == "python":
            printed = output_of([sys.executable, "-c", example], tmp_path).splitlines()
            promised = re.findall(r"^ *print\(.*\)  # (.*)$", example, re.M)
            assert promised and printed[: len(promised)] == promised
            continue
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$\n].*\n)*)", example, re.M):
            printed = output_of(["bash", "-o", "pipefail", "-c", command], tmp_path)
            assert not shown or re.fullmatch(pattern_of(shown), printed, re.S), (command, printed)
