"""Drawing a false clause in proportion to its weight, in a time that their number does not change.

The weights of one class lie within a factor of two. So a uniform draw from a class, accepted in
proportion to its weight, succeeds at least every other time.
"""

from typing import NamedTuple

import numpy as np

from sls.core.draws import draw, fraction, next_word
from sls.core.walk import Walk
from sls_runtime.arrays import Floats, Ints, starts_of
from sls_runtime.jit.decorators import inlined


class WeightClasses(NamedTuple):
    class_of: Ints  # int8, by clause
    ceilings: Floats  # by class: its heaviest weight
    starts: Ints  # by class, into `false`
    counts: Ints  # by class, of its false clauses
    false: Ints  # int32
    places: Ints  # int32, by clause, into `false`


def new_weight_classes(weights: Floats) -> WeightClasses:
    exponents, class_of = np.unique(np.frexp(weights)[1], return_inverse=True)
    ceilings = np.zeros(len(exponents))
    np.maximum.at(ceilings, class_of, weights)
    starts, counts = starts_of(np.bincount(class_of)), np.zeros(len(exponents), np.int64)
    false, places = np.empty(len(weights), np.int32), np.empty(len(weights), np.int32)
    return WeightClasses(class_of.astype(np.int8), ceilings, starts, counts, false, places)


@inlined
def empty_classes(classes: WeightClasses | None) -> None:
    if classes is not None:
        for number in range(len(classes.counts)):
            classes.counts[number] = 0


@inlined
def note_change(classes: WeightClasses | None, clause: int, is_false: bool) -> None:
    if classes is not None:
        number = classes.class_of[clause]
        end = classes.starts[number] + classes.counts[number]
        if is_false:
            classes.false[end], classes.places[clause] = clause, end
            classes.counts[number] += 1
        else:
            last, hole = classes.false[end - 1], classes.places[clause]
            classes.false[hole], classes.places[last] = last, hole
            classes.counts[number] -= 1


@inlined
def draw_by_weight(classes: WeightClasses, weights: Floats, walk: Walk) -> int:
    total = 0.0
    for number in range(len(classes.counts)):
        total += classes.counts[number] * classes.ceilings[number]
    while True:
        target, chosen = total * fraction(next_word(walk)), 0
        for number in range(len(classes.counts)):
            if classes.counts[number] and target >= 0:
                target -= classes.counts[number] * classes.ceilings[number]
                chosen = number
        clause = classes.false[classes.starts[chosen] + draw(walk, classes.counts[chosen])]
        if fraction(next_word(walk)) * classes.ceilings[chosen] <= weights[clause]:
            return int(clause)
