"""Telling what format a file has, and naming it if it is none that we read."""

import re
from pathlib import PurePath

FORMATS = ("cnf", "wcnf", "opb", "wbo")
PSEUDO_BOOLEAN = ("opb", "wbo")

# These are compiled only when they are needed, which for most DIMACS files is never.
_DIMACS_HEADER = r"(?im)^[ \t]*p[ \t]*p?w?cnf\+?[ \t]+\d"
_OPB_HEADER = r"(?m)^[ \t]*\*[ \t]*#variable"
_OPB_START = r"""(?ix)
    (?>\s++|\#.*+)*+ (?:
        \*                                                # a comment
      | (?:min|max|soft)\w*+\ *+:
      | \[\ *+[\d.+]++\ *+\]                              # a weight
      | [-+]?\d++[\ \t*]*+~?x\d | [-+]\d++[\ *]++~?[a-z_] # a term
      | [-+~]?\ *+x\d++\s*+[-+]\s*+\d*+[\ *]*+~?x\d       # two terms, unlike an XOR clause
      | (?!c|[ph]\s)[-+\w~"@][^;\n\0]*[<=>≤≥≠][-+.\d\s]+; # a whole constraint
    )"""
_TITLE_CHARACTERS = 2**12  # above the header of OPB

_EXPORT = "convert the problem to plain CNF"
_SIGNS = [
    (rb"x\s*-?\d+(\s+-?\d+)*\s+0\b|p\s+xor", f"is an XOR clause, which is not CNF; {_EXPORT}"),
    (
        rb"[aed](\s+\d+)*\s+0\b",
        "is a quantifier of QDIMACS or a line of a proof or a query; give a plain CNF formula",
    ),
    (rb"k\s+\d+\s+-?\d|p\s+(w?knf|w?card)", f"belongs to a cardinality format; {_EXPORT}"),
    (rb"\{\d+\}|p\s+gcnf", f"belongs to the group format GCNF; {_EXPORT}"),
    (rb"p\s+inccnf", f"is the header of incremental CNF; {_EXPORT}"),
    (rb"p\s+(edge|col|graph)", f"is the header of a DIMACS graph; {_EXPORT}"),
    (rb"p\s+sat", f"is the header of the DIMACS formula format; {_EXPORT}"),
    (rb"o\d+\s+\d+(\s+-?\d+)*\s+0\b", f"belongs to the multi-objective format MCNF; {_EXPORT}"),
    (
        rb"\*\s*#variable|(min|max|soft):",
        "belongs to the pseudo-Boolean format OPB; remove any DIMACS lines, and give --format opb",
    ),
    (rb"\((set-|declare-|assert)", f"is SMT-LIB; {_EXPORT}"),
    (rb"a[ai]g\s+\d", f"is the header of an AIGER circuit; {_EXPORT}"),
    (rb"<[!?a-z]", "is HTML or XML, perhaps from a failed download; fetch the raw file"),
    (rb"version https://git-lfs", "is a Git LFS pointer; fetch the file with `git lfs pull`"),
    (rb"\{\\rtf|%PDF", "starts a formatted document; save the formula as plain text"),
    (rb"s\s+(UN)?SAT|v(\s+-?\d+)+", "is a solver's output; give the formula"),
    (
        rb"h(\s+-?\d+)*\s+0\b",
        "is a hard clause of WCNF; if the other clauses start with their weights, remove any CNF "
        "header and give --format wcnf",
    ),
]
_OTHER_HEADER = re.compile(rb"p\s+(?!(?:w?cnf\+?|pwcnf)(?![a-z+-]))([a-z][\w+-]{0,19})\s+\d", re.I)


def format_by_name(name: str) -> str | None:
    suffixes = (re.sub(r"(?<=cnf)[+p]$", "", each[1:]) for each in PurePath(name.lower()).suffixes)
    return next((suffix for suffix in reversed(list(suffixes)) if suffix in FORMATS), None)


def is_opb(head: str, named: str | None = None) -> bool:
    """Tell OPB and WBO from DIMACS by the start of the text, or else by the format of its name."""
    title = head[:_TITLE_CHARACTERS]
    is_likely = (
        named in PSEUDO_BOOLEAN
        or ("#variable" in title and re.search(_OPB_HEADER, title))
        or (not head.startswith(("c", "p ")) and re.match(_OPB_START, head))
    )
    return bool(is_likely) and not re.search(_DIMACS_HEADER, head)


def complaint_about(line: bytes) -> str | None:
    """Say what the line belongs to and what to do, if it is of a format that we know."""
    known = next((text for sign, text in _SIGNS if re.match(sign, line, re.IGNORECASE)), None)
    if known is None and (other := _OTHER_HEADER.match(line)):
        name = other[1].decode()
        return f"is the header of the format '{name}', which is not read; convert it to CNF or WCNF"
    return known
