"""Random formulas in every spelling, encoding and container; and the same files damaged."""

import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile
from importlib import import_module

import pytest

from formula.formula import HARD
from formula.io import archives, reader, window
from formula.io.reader import read_formula
from sls_runtime.errors import InputError
from tests.support import messy_clauses


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def tarred(members, format=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=format) as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def old_lzma(data, **settings):
    return lzma.compress(data, lzma.FORMAT_ALONE, filters=[{"id": lzma.FILTER_LZMA1, **settings}])


zstd = import_module(archives.ZSTD).compress
CONTAINERS = [
    bytes,
    gzip.compress,
    bz2.compress,
    lzma.compress,
    zstd,
    lambda data: b"\x50\x2a\x4d\x18\0\0\0\0" + zstd(data[:9]) + zstd(data[9:]),
    lambda data: old_lzma(data, lc=4, lp=0, pb=0),
    lambda data: old_lzma(data, lc=0, lp=2, pb=4, dict_size=4096),
    lambda data: zipped({"formula": data}, zipfile.ZIP_LZMA),
    lambda data: zipped(
        {"README": b"hi", "d/": b"", "__MACOSX/._f.cnf": b"", "d/f.dimacs.gz": gzip.compress(data)}
    ),
    lambda data: tarred({"formula": data}, tarfile.GNU_FORMAT),
    lambda data: zstd(
        tarred({"README": b"hi", "./f.dimacs": data, "./._f.cnf": b"x", "LICENSE": b"x"})
    ),
]
ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
]
SPELLINGS = ["{}", "+{}", "{}.0", "{}.", "00{}", "{}e0", "{}0E-1", "{}.000000000000000000000e+00"]


def written(seed):
    """Return the bytes, the clauses and the weights."""
    draw = random.Random(seed)
    clauses = messy_clauses(seed, draw.choice([5, 1000, 10**8]), draw.randint(1, 30))
    weights = [draw.choice([HARD, 1, 20, 2**53 + 1]) for _ in clauses] if seed % 3 else None
    lines = ["c caf\N{LATIN SMALL LETTER E WITH ACUTE}"] * draw.randint(0, 1)
    hard = draw.choice(["h", "1e18"])
    if weights is None or hard != "h":
        lines.append(
            f"p cnf 1 {len(clauses)}" if weights is None else f"p wcnf 1 {len(clauses)} 1.0E18"
        )
    else:
        weights[-1] = HARD
    for place, clause in enumerate(clauses):
        words = [*map(str, clause), "0"]
        if weights:
            words.insert(
                0, hard if weights[place] == HARD else draw.choice(SPELLINGS).format(weights[place])
            )
        lines += [draw.choice([" ", " ", "\t", "  "]).join(words)] + ["c 1 0"] * (
            draw.random() < 0.1
        )
    text = draw.choice(["\n", "\r\n", "\r"]).join(lines) + draw.choice(["", "\n"])
    return (
        CONTAINERS[seed // 3 % len(CONTAINERS)](text.encode(draw.choice(ENCODINGS))),
        clauses,
        weights,
    )


@pytest.fixture(params=["scanner", "bulk", "plain"])
def each_reader(request, monkeypatch):
    monkeypatch.setattr(window, "CHUNK_CHARACTERS", 64)
    monkeypatch.setattr(reader, "_SMALL_CLAUSES", 0 if request.param == "bulk" else 1000)
    monkeypatch.setattr(reader, "is_compiled", lambda *_: request.param != "plain")
    monkeypatch.setattr(reader, "parts_for", lambda _: 2)
    return request.param


def test_what_is_written_is_read(each_reader):
    for seed in range(300):
        data, clauses, weights = written(seed)
        formula = read_formula(io.BytesIO(data))
        assert list(formula) == clauses, seed
        assert weights is None if formula.weights is None else formula.weights.tolist() == weights


def damaged(data, draw):
    data = bytearray(data[: draw.randint(0, len(data))] if draw.random() < 0.3 else data)
    for _ in range(draw.randint(0, 3) if data else 0):
        data[draw.randrange(len(data))] = draw.choice([*b"0-19 \n\0ch.e%:", draw.randrange(256)])
    return bytes(data)


def outcome(data):
    try:
        formula = read_formula(io.BytesIO(data))
    except InputError as error:
        return str(error)
    return list(formula), formula.num_variables, formula.warnings


def test_all_readers_agree_on_damaged_text(each_reader, monkeypatch):
    texts = []
    for seed in range(1500):
        lines = [
            " ".join(map(str, [*clause, 0]))
            for clause in messy_clauses(seed, 10 ** (1 + seed % 8), 20)
        ]
        texts.append(
            b"p cnf 9 20\n"
            + damaged("\n".join([*lines, "c end", ""]).encode(), random.Random(seed))
        )
    found = list(map(outcome, texts))
    monkeypatch.undo()
    for text, each in zip(texts, found, strict=True):
        assert each == outcome(text), text


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_of_several_names_them(pack):
    with pytest.raises(InputError, match=r"holds 'a.cnf', 'b.cnf'"):
        read_formula(io.BytesIO(pack(dict.fromkeys(["a.cnf", "b.cnf"], b"p cnf 1 1\n1 0\n"))))
    assert read_formula(io.BytesIO(pack({"a.wcnf": b"3 1 0\n"}))).weights.tolist() == [3]


@pytest.mark.parametrize(
    "word", ["2,5", "1e-51", "0.12345678901234567891", "1e19", "1e", ".", "1.0.0", "1,000", "inf"]
)
def test_a_weight_is_never_rounded(word):
    with pytest.raises(InputError, match="line 2"):
        read_formula(io.StringIO(f"h 1 0\n{word} -1 0\n"))


@pytest.mark.parametrize("line", ["3 -1 0 4 2 0", "3 -1", "h 0 1 2 0"])
def test_a_stray_or_missing_zero_in_wcnf_is_noticed(line):
    with pytest.raises(InputError, match="line 2"):
        read_formula(io.StringIO(f"h 1 2 0\n{line}\n2 -2 0\n"), strict=True)


def test_wcnf_without_clauses():
    formula = read_formula(io.StringIO("c nothing\n"), format="wcnf")
    assert (formula.num_clauses, formula.weights.tolist(), formula.warnings) == (0, [], ())
    assert read_formula(io.StringIO(""), format="wcnf").warnings
