"""Whatever is done to a file, the reader gives a sound formula or an InputError.

`make test` runs this with bounds checks in the kernels too. EXAMPLES sets how many are drawn.
"""

import bz2
import gzip
import io
import lzma
from unittest import mock

import numpy as np
from hypothesis import event, given
from hypothesis import strategies as st

from formula.formula import HARD
from formula.io import reader, window
from formula.io.writer import dimacs_chunks
from sls_runtime.errors import InputError
from tests.drawn import clause_lists, seeded, weight_lists

SPLINTERS = [
    *(bytes([byte]) for byte in b"0-19 \n\r\t\0chp.e%#+\x1a\xff"),
    *(b" 0 ", b"\n0\n", b"0\x1a", b"\nc ", b"\nh ", b"9" * 20, b"0" * 70, b"1e400", b"7" * 300),
    *(b"\np cnf 1 1\n", b"c blocks 1 2\n", b"99999999", b"\xe2\x88\x92"),
]
PACKERS = [bytes, bytes, bytes, gzip.compress, bz2.compress, lzma.compress]


@st.composite
def whole_files(draw):
    clauses = draw(clause_lists(draw(st.integers(1, 6))))
    dialect = draw(st.sampled_from(["cnf", "cnf", "wcnf", "pwcnf", "2022"]))
    weights, top, count = draw(weight_lists(clauses)), 2**60, len(clauses)
    header, lead = {
        "cnf": (f"p cnf 6 {count}", ""),
        "wcnf": (f"p wcnf 6 {count} {top}", "{} "),
        "pwcnf": (f"p pwcnf 6 {count} {top} 2", "2 {} "),
        "2022": ("c no header", "{} "),
    }[dialect]
    hard = "h" if dialect == "2022" else top
    lines = [
        lead.format(hard if weight == HARD else weight) + " ".join(map(str, [*clause, 0]))
        for clause, weight in zip(clauses, weights, strict=True)
    ]
    return "\n".join([header, *lines, ""]).encode()


def damaged(draw, data):
    for _ in range(draw(st.integers(0, 3))):
        first = draw(st.integers(0, len(data)))
        last = first + draw(st.sampled_from([0, 0, 1, 1, 5, len(data)]))
        data = data[:first] + draw(st.sampled_from([b"", *SPLINTERS])) + data[last:]
    return data


@st.composite
def damaged_files(draw):
    text, pack = draw(whole_files()), draw(st.sampled_from(PACKERS))
    return pack(damaged(draw, text)) if draw(st.booleans()) else damaged(draw, pack(text))


def outcome(data, format, chunk=window.CHUNK_CHARACTERS, route="scanner"):
    with (
        mock.patch.object(window, "CHUNK_CHARACTERS", chunk),
        mock.patch.object(reader, "_SMALL_CLAUSES", 0 if route == "bulk" else 1000),
        mock.patch.object(reader, "is_compiled", lambda *_: route != "plain"),
    ):
        try:
            formula = reader.read_formula(io.BytesIO(data), format=format)
        except InputError:
            return None
    assert formula.starts[0] == 0 and formula.starts[-1] == len(formula.literals)
    assert (formula.lengths >= 0).all() and formula.literals.all()
    assert np.abs(formula.literals).max(initial=0) <= formula.num_variables
    weights = None if formula.weights is None else formula.weights.tolist()
    assert weights is None or (len(weights) == formula.num_clauses and min([0, *weights]) >= HARD)
    return formula.num_variables, list(formula), weights, b"".join(dimacs_chunks(formula))


@seeded(1500)
@given(
    damaged_files(),
    st.sampled_from([None, None, "cnf", "wcnf"]),
    st.sampled_from([1, 7, 64]),
    st.sampled_from(["scanner", "bulk", "plain"]),
)
def test_damage_has_one_sound_outcome(data, format, chunk, route):
    expected = outcome(data, format)
    event("refused" if expected is None else "read")
    assert outcome(data, format, chunk, route) == expected
    if expected is not None:
        assert outcome(expected[-1], None) == expected
