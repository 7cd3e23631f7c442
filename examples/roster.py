"""Roster 30 nurses for four weeks, and draw the roster as roster.png.

The rules are hard, and the cover and the wishes are soft.
"""

import itertools
import random

from matplotlib import colors, patches
from matplotlib import pyplot as plt

import pipeline

NURSES, DAYS = range(30), range(28)
SHIFTS = EARLY, LATE, NIGHT = "ELN"
HOURS = {EARLY: 8, LATE: 8, NIGHT: 10}
NEEDED = {EARLY: 8, LATE: 6, NIGHT: 4}
works = {key: n for n, key in enumerate(itertools.product(NURSES, DAYS, SHIFTS), 1)}


def duties(nurse: int, first: int, days: int = 1) -> list[int]:
    return [works[nurse, day, shift] for day in DAYS[first : first + days] for shift in SHIFTS]


# No shift may start earlier than that of the day before.
formula = pipeline.Formula.from_clauses(
    [-works[nurse, day, later], -works[nurse, day + 1, earlier]]
    for nurse, day in itertools.product(NURSES, DAYS[:-1])
    for earlier, later in itertools.combinations(SHIFTS, 2)
)
# One shift a day, a day off in any six, and 128 to 144 hours in all.
formula = formula.with_sums([duties(n, day) for n in NURSES for day in DAYS], at_most=1)
formula = formula.with_sums([duties(n, day, 6) for n in NURSES for day in DAYS[:-5]], at_most=5)
hours = [{works[n, day, s]: HOURS[s] for day in DAYS for s in SHIFTS} for n in NURSES]
formula = formula.with_sums(hours, at_least=128, at_most=144)

# Each nurse too few on a shift costs 100, and each night of a nurse beyond three costs 10.
staff = [[works[n, day, shift] for n in NURSES] for day in DAYS for shift in SHIFTS]
needed = [NEEDED[shift] for _ in DAYS for shift in SHIFTS]
formula = formula.with_sums(staff, at_least=needed, weights=100, per_unit=True)
nights = [[works[n, day, NIGHT] for day in DAYS] for n in NURSES]
formula = formula.with_sums(nights, at_most=3, weights=10, per_unit=True)

# A weekend costs 5 unless it is wholly free, and each nurse has wishes for eight days off.
weekends = [[[-duty] for duty in duties(n, day, 2)] for n in NURSES for day in DAYS[5::7]]
formula = formula.with_groups(weekends, weights=5)
draw = random.Random(1)
wishes = [[[-duty] for duty in duties(n, day)] for n in NURSES for day in draw.sample(DAYS, 8)]
formula = formula.with_groups(wishes, weights=[draw.randint(1, 3) for _ in wishes])

result = pipeline.solve(formula, timeout=10, gap="1%")
print(f"cost {result.cost}; no roster costs less than {result.lower_bound}")

table = [[0] * len(DAYS) for _ in NURSES]
for (nurse, day, shift), variable in works.items():
    if result.model[variable - 1] > 0:
        table[nurse][day] = 1 + SHIFTS.index(shift)
legend = {"Off": "white", "Early": "#f0c05a", "Late": "#e07b54", "Night": "#3d5a80"}
figure, axes = plt.subplots(layout="constrained")
axes.pcolormesh(table, cmap=colors.ListedColormap(legend.values()), vmax=3, edgecolors="#eeeeee")
axes.set(
    xlabel="Day", ylabel="Nurse", xticks=range(0, len(DAYS) + 1, 7), title=f"Cost {result.cost}"
)
keys = [
    patches.Patch(facecolor=colour, edgecolor="grey", label=name) for name, colour in legend.items()
]
figure.legend(handles=keys, loc="outside right center")
figure.savefig("roster.png")
