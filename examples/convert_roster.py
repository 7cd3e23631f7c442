"""Convert a nurse roster of Tim Curtois and Rong Qu to OPB: convert_roster.py Instance7.txt OUT.opb

Their 24 files are at https://www.schedulingbenchmarks.org/nrp/, and in the folder Benchmarks of
https://github.com/CPMpy/XCP-explain. The costs of the OPB file are the benchmark's own.
"""

import itertools
import sys
from collections import Counter
from pathlib import Path

import pipeline

sections: dict[str, list[list[str]]] = {}
for line in map(str.strip, Path(sys.argv[1]).read_text().splitlines()):
    if line.startswith("SECTION_"):
        rows = sections[line.removeprefix("SECTION_")] = []
    elif line and not line.startswith("#"):
        rows.append(line.split(","))

days = range(int(sections["HORIZON"][0][0]))
minutes = {shift: int(length) for shift, length, _ in sections["SHIFTS"]}
barred_after = {shift: barred.split("|") for shift, _, barred in sections["SHIFTS"]}
days_off = {(nurse, int(day)) for nurse, *off in sections["DAYS_OFF"] for day in off if day}
numbers = itertools.count(1)
works: dict[tuple[str, int, str], int] = {}
limits: list[tuple[dict[int, int], int | None, int | None]] = []  # a sum, its least and its most


def duties(nurse, some_days, shifts=minutes, coefficient=1):
    keys = itertools.product([nurse], some_days, shifts)
    return {works[key]: coefficient for key in keys if key in works}


for nurse, by_shift, *rules in sections["STAFF"]:
    most_minutes, least_minutes, longest, shortest, shortest_rest, weekends = map(int, rules)
    most = {shift: int(count) for shift, count in (each.split("=") for each in by_shift.split("|"))}
    for day, shift in itertools.product(days, minutes):
        if most[shift] and (nurse, day) not in days_off:
            works[nurse, day, shift] = next(numbers)
    time = {v: length for s, length in minutes.items() for v in duties(nurse, days, [s])}
    limits.append((time, least_minutes, most_minutes))
    limits += [(duties(nurse, days, [shift]), None, most[shift]) for shift in minutes]
    for day in days:
        limits.append((duties(nurse, [day]), None, 1))
        limits.append((duties(nurse, range(day, day + longest + 1)), None, longest))
        for shift, barred in barred_after.items():
            limits.append(
                (duties(nurse, [day], [shift]) | duties(nurse, [day + 1], barred), None, 1)
            )
        # No run of work or of rest is too short, unless it touches an end of the horizon.
        for length in range(1, len(days) - day - 1):
            ends, inside = [day, day + length + 1], range(day + 1, day + length + 1)
            run = duties(nurse, inside) | duties(nurse, ends, coefficient=-1)
            if length < shortest:
                limits.append((run, None, length - 1))
            if length < shortest_rest:
                limits.append((run, -1, None))
    is_worked = {saturday: next(numbers) for saturday in days[5::7]}
    for saturday, variable in is_worked.items():
        limits += [
            (duties(nurse, [day]) | {variable: -1}, None, 0) for day in (saturday, saturday + 1)
        ]
    limits.append((dict.fromkeys(is_worked.values(), 1), None, weekends))

sums, lows, highs = zip(*limits, strict=True)
formula = pipeline.Formula.from_clauses([]).with_sums(sums, at_least=lows, at_most=highs)

objective, constant = Counter[int](), 0
for sign, name in ((-1, "SHIFT_ON_REQUESTS"), (1, "SHIFT_OFF_REQUESTS")):
    for nurse, day, shift, weight in sections[name]:
        constant += int(weight) if sign < 0 else 0
        objective.update(duties(nurse, [int(day)], [shift], sign * int(weight)))
formula = formula.with_objective(objective, constant)

nurses, cover = [nurse for nurse, *_ in sections["STAFF"]], sections["COVER"]
staff = [[v for nurse in nurses for v in duties(nurse, [int(day)], [s])] for day, s, *_ in cover]
needed, under, over = ([int(row[column]) for row in cover] for column in (2, 3, 4))
formula = formula.with_sums(staff, at_least=needed, weights=under, per_unit=True)
formula = formula.with_sums(staff, at_most=needed, weights=over, per_unit=True)
pipeline.write(formula, sys.argv[2])
