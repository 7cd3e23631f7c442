"""Assignments as people write them: signed literals, a solver's output, or our JSON report."""

import json
import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from formula.check import recount
from formula.formula import HARD, Formula, Notation
from formula.io.text import Source, content_lines, exact_number, name_of, plain, read_text
from formula.opb.answers import Variables, completed, objective_of
from formula.opb.verdict import fault_in_terms_of_file
from formula.values import UNSET, Values
from formula.weights import Cost, cost_text
from sls_runtime.arrays import Ints
from sls_runtime.errors import InputError, LiteralsError, quoted

_SEPARATORS = str.maketrans(",;[]", "    ")
_NUMBERS = re.compile(r"(?>\s*+[-+]?[0-9]{1,18}+(?!\S))*+\s*+")
_DIGIT_ROW = re.compile("0[01]+|[01]{10,}")  # cannot be a literal
_WORD = re.compile(r'[-~+]?"[^"]*"|\S+')
_MINISAT_STATUS = {"sat": "SATISFIABLE", "unsat": "UNSATISFIABLE", "indet": "UNKNOWN"}


class MismatchError(InputError):
    """Literals are well formed, but are no assignment to this formula."""


class ContradictionError(MismatchError):
    """A list of literals gives a variable both values."""


def literal_array(literals: Iterable[int], origin: str) -> Ints:
    """Take signed integers, or a mapping from variables to their values."""
    fault = LiteralsError(
        f"{origin}: expected signed integers such as [1, -7], or a mapping such as "
        "{1: True, 7: False}"
    )
    if isinstance(literals, np.ndarray) and literals.dtype.kind == "i" and literals.ndim == 1:
        return literals.astype(np.int64)
    try:
        items = list(literals)
        if isinstance(literals, bytes | bytearray) or bool in set(map(type, items)):
            raise fault
        numbers = np.fromiter(map(operator.index, items), np.int64)
        if not isinstance(literals, Mapping):
            return numbers
        if (numbers <= 0).any() or not set(literals.values()) <= {False, True}:
            raise fault
        return np.where(list(literals.values()), numbers, -numbers)
    except (TypeError, OverflowError):
        raise fault from None


def values_of(literals: Ints, num_variables: int, origin: str) -> Values:
    """Return the partial assignment that makes the literals true."""
    outside = (literals == 0) | (literals > num_variables) | (literals < -num_variables)
    if outside.any():
        raise MismatchError(
            f"{origin}: {literals[outside][0]} is no literal of this formula, whose variables are "
            f"1 to {num_variables}; is it meant for another?"
        )
    values = np.full(num_variables, UNSET, np.int8)
    variables = np.abs(literals) - 1
    values[variables] = literals > 0
    clashes = values[variables] != (literals > 0)
    if clashes.any():
        raise ContradictionError(
            f"{origin}: variable {variables[clashes][0] + 1} is both true and false; keep one"
        )
    return values


def parse_literals(text: str, origin: str) -> list[int]:
    """Return the numbers in a text, zeros included."""
    text = plain(text).translate(_SEPARATORS)
    if not _NUMBERS.fullmatch(text):
        word = next(word for word in text.split() if not _NUMBERS.fullmatch(word))
        raise InputError(f"{origin}: {quoted(word)} is not a literal; write numbers like 1 -7")
    return [int(word) for word in text.split()]


@dataclass
class Answer:
    """What a file says about a formula."""

    name: str
    status: str | None = None  # of its `s` line
    cost: Cost | str | None = (
        None  # of its last `o` line, negated for `max:`; or text, if no number
    )
    literals: list[int] = field(default_factory=list)
    has_values: bool = False
    warnings: list[str] = field(default_factory=list)

    def values(self, num_variables: int) -> Values:
        return values_of(literal_array(self.literals, self.name), num_variables, self.name)


def fault_in(formula: Formula, answer: Answer) -> str | None:
    """Say what is wrong with the printed model or cost, or return None if it holds."""
    if not answer.has_values:
        return "there is no model in it"
    if answer.status == "UNSATISFIABLE":
        return "it says UNSATISFIABLE"
    values = completed(formula, answer.values(formula.num_variables))
    if formula.notation:
        return fault_in_terms_of_file(formula, formula.notation, values, answer.cost)
    checked = recount(formula, values)
    false = checked.false[checked.false < formula.num_clauses]
    missed = checked.false[len(false) :] - formula.num_clauses
    if formula.has_sums and (fault := _fault_in_constraints(formula, values, missed)):
        return fault
    cost = formula.in_user_units(checked.cost)
    if formula.weights is not None and cost is not None:
        claim = "no cost is printed" if answer.cost is None else f"the last cost is {answer.cost}"
        return (
            None if answer.cost == cost else f"the assignment costs {cost_text(cost)}, but {claim}"
        )
    if formula.weights is not None:
        false = false[formula.weights[false] == HARD]
    if len(false):
        clause = " ".join(map(str, next(iter(formula.clause_part.select(false[:1])))[:20]))
        return (
            f"clause {false[0] + 1} ({clause}) is false, and {len(false) - 1} more that must hold"
        )
    return None


def _fault_in_constraints(formula: Formula, values: Values, missed: Ints) -> str | None:
    sums = formula.sums
    # To leave a variable out must not be a way to keep a sum low.
    if len(unset := np.flatnonzero(values[np.abs(sums.literals) - 1] == UNSET)):
        number = int(np.searchsorted(sums.starts[sums.firsts], unset[0], side="right"))
        place = f"constraint {number} ({formula.constraints[number - 1]})"
        return f"variable {abs(sums.literals[unset[0]])} of {place} has no value"
    if len(hard := missed[sums.weights[sums.firsts[missed]] == HARD]):
        first = f"constraint {hard[0] + 1} ({formula.constraints[hard[0]]})"
        return f"{first} is missed, and {len(hard) - 1} more that must hold"
    return None


def read_answer(source: Source, num_variables: int, notation: Notation | None = None) -> Answer:
    return parse_answer(read_text(source), name_of(source), num_variables, notation)


def parse_answer(
    text: str, name: str, num_variables: int, notation: Notation | None = None
) -> Answer:
    """With a notation, the variables may be given by their names."""
    if plain(text).lstrip().startswith("{"):
        return _parse_report(plain(text), name)
    answer = Answer(name)
    variables = Variables(notation) if notation else None

    def starts_with_name(line: str) -> bool:
        return bool(variables and variables.literal(line.split()[0].rstrip(",")))

    lines = list(content_lines(text, is_content=starts_with_name))
    value_lines: list[tuple[int, str]] = []
    unmarked = []
    follows_cost = False
    is_open = False  # the last line was of values, and they may be wrapped
    for number, line in lines:
        mark, *words = line.lower().split()
        continues, is_open = is_open and _NUMBERS.fullmatch(line), False
        if mark == "v" or continues:
            if follows_cost:  # an anytime solver prints each better model, and the last counts
                value_lines, follows_cost = [], False
            value_lines.append((number, line.lstrip("vV")))
            is_open = line.split()[-1] != "0"
        elif mark == "s" and words:
            answer.status = words[0].upper()
        elif mark in _MINISAT_STATUS and not words:
            answer.status = _MINISAT_STATUS[mark]
        elif mark == "o":  # some solvers add the time after the cost
            cost = _signed_number(words[0]) if words else None
            answer.cost = quoted(line) if cost is None else objective_of(cost, notation)
            follows_cost = True
        else:
            unmarked.append((number, line))
    # Beside `v` lines, whatever else a solver prints is its own business.
    if not value_lines and not answer.status:
        has_names = bool(unmarked) and starts_with_name(unmarked[0][1])
        value_lines = unmarked if has_names else without_title(unmarked, name, answer.warnings)
    elif not value_lines:
        value_lines = [(number, line) for number, line in unmarked if not line[0].isalpha()]
    answer.has_values = bool(value_lines)
    if variables and any(re.search(r"[^-+\d\s,;\[\]]", line) for _, line in value_lines):
        for number, line in value_lines:
            answer.literals += parse_names(line, f"{name}, line {number}", variables)
    else:
        answer.literals = _parse_values(value_lines, name, num_variables)
    return answer


def _signed_number(word: str) -> Decimal | None:
    size = exact_number(word.removeprefix("-"))
    return size.copy_negate() if size and word.startswith("-") else size


def parse_names(text: str, origin: str, variables: Variables) -> list[int]:
    """Return the literals in a text such as `x1 -x2`."""
    literals = []
    for word in _WORD.findall(text):
        if literal := variables.literal(word) or variables.literal(word.rstrip(",;")):
            literals.append(literal)
        elif word not in ("0", ";"):
            raise MismatchError(
                f"{origin}: {quoted(word)} is no variable of this formula; use the file's names, "
                "with `-` before a false one"
            )
    return literals


def without_title(
    lines: list[tuple[int, str]], name: str, warnings: list[str]
) -> list[tuple[int, str]]:
    """Drop a first line of words above lines of numbers, with a warning."""
    if len(lines) > 1 and re.search(r"[^\W\d]{2}", lines[0][1]):
        number, title = lines[0]
        warnings.append(f"{name}, line {number}: {quoted(title)} is no number; start it with `c`")
        return lines[1:]
    return lines


def _parse_values(lines: list[tuple[int, str]], name: str, num_variables: int) -> list[int]:
    # The MaxSAT Evaluation prints a digit for each variable. As a literal, so many digits would
    # be too large, except for "1", which means the same either way.
    digits = "".join("".join(line.split()) for _, line in lines)
    if len(digits) == num_variables and not digits.strip("01") and _are_bits(lines, num_variables):
        return [number if digit == "1" else -number for number, digit in enumerate(digits, 1)]
    if any(_DIGIT_ROW.fullmatch(line.strip()) for _, line in lines):
        raise MismatchError(f"{name}: {len(digits)} digits for {num_variables} variables")
    literals: list[int] = []
    closed = False
    for number, line in lines:
        for literal in parse_literals(line, f"{name}, line {number}"):
            if closed or abs(literal) > num_variables:
                fault = f"is no literal of this formula of {num_variables} variables"
                fault = "follows the closing 0" if closed else fault
                raise MismatchError(
                    f"{name}, line {number}: '{literal}' {fault}; "
                    "give one assignment to this formula, as signed literals"
                )
            closed = literal == 0
            literals.append(literal)
    return literals[:-1] if closed else literals


def _are_bits(lines: list[tuple[int, str]], num_variables: int) -> bool:
    """Tell a row of 0s and 1s from the one list of literals that looks like one, "1 0"."""
    words = [word for _, line in lines for word in line.split()]
    return num_variables != 2 or words != ["1", "0"]


def _parse_report(text: str, name: str) -> Answer:
    try:
        report = json.loads(text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: {error.msg}; give a whole report of --json"
        ) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{name}: this JSON is no report; give one of --json") from None
    if "assignment" not in report:
        raise InputError(f"{name}: this JSON has no 'assignment'; give a report of --json")
    literals = report["assignment"]
    answer = Answer(name, report.get("status"), report.get("cost"), has_values=literals is not None)
    answer.literals = literal_array(literals or [], name).tolist()
    return answer
