"""The random engines of Li's table 13: C's rand() as glibc has it, and those of C++11.

Each is a function from a seed to a `Source`, and gives what the C++ engine gives for that seed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sls_runtime.arrays import Ints, Scalars, integers, scalars
from sls_runtime.jit.decorators import inlined, kernel

_PRIME = 2**31 - 1
_MINSTD0, _MINSTD = 16807, 48271
_SHUFFLE_TABLE = 256
_CURSOR = integers("place", "carry", "used", "seed", "last")


@dataclass(frozen=True)
class Source:
    bits: int  # of an output
    fill: Callable[[Ints], None]  # an int64 array, with the next outputs


@inlined
def _lehmer(cursor: Scalars, multiplier: int) -> int:
    cursor.seed = cursor.seed * multiplier % _PRIME
    return cursor.seed  # type: ignore[no-any-return]


@kernel
def _fill_lehmer(cursor: Scalars, multiplier: int, outputs: Ints) -> None:
    for place in range(len(outputs)):
        outputs[place] = _lehmer(cursor[0], multiplier)


def _minstd(multiplier: int, seed: int) -> Source:
    return Source(31, partial(_fill_lehmer, scalars(_CURSOR, seed=seed % _PRIME or 1), multiplier))


@kernel
def _fill_shuffled(cursors: Scalars, table: Ints, outputs: Ints) -> None:
    cursor = cursors[0]
    for place in range(len(outputs)):
        slot = _SHUFFLE_TABLE * (cursor.last - 1) // (_PRIME - 1)
        outputs[place] = cursor.last = table[slot]
        table[slot] = _lehmer(cursor, _MINSTD0)


def _knuth_b(seed: int) -> Source:
    cursor, table = (
        scalars(_CURSOR, seed=seed % _PRIME or 1),
        np.empty(_SHUFFLE_TABLE + 1, np.int64),
    )
    _fill_lehmer(cursor, _MINSTD0, table)
    cursor["last"] = table[-1]
    return Source(31, partial(_fill_shuffled, cursor, table))


@kernel
def _fill_additive(cursors: Scalars, history: Ints, outputs: Ints) -> None:
    """Each number is the sum of those 3 and 31 before it."""
    cursor = cursors[0]
    for place in range(len(outputs)):
        slot = (cursor.place + 3) % 31
        history[slot] = (history[slot] + history[cursor.place]) & 0xFFFFFFFF
        outputs[place] = history[slot] >> 1
        cursor.place = (cursor.place + 1) % 31


def _rand(seed: int) -> Source:
    history = np.full(31, seed % _PRIME or 1, np.int64)
    _fill_lehmer(scalars(_CURSOR, seed=history[0]), _MINSTD0, history[1:])
    source = Source(31, partial(_fill_additive, scalars(_CURSOR), history))
    source.fill(np.empty(310, np.int64))  # glibc discards these
    return source


class _Ranlux(NamedTuple):
    bits: int
    short_lag: int
    long_lag: int
    block: int  # of so many numbers,
    kept: int  # the first so many are used


@kernel
def _fill_ranlux(kind: _Ranlux, cursors: Scalars, history: Ints, outputs: Ints) -> None:
    """Subtract with carry."""
    cursor, filled = cursors[0], 0
    while filled < len(outputs):
        recent = cursor.place - kind.short_lag
        difference = (
            history[recent + kind.long_lag * (recent < 0)] - history[cursor.place] - cursor.carry
        )
        cursor.carry = difference < 0
        outputs[filled] = history[cursor.place] = difference & ((1 << kind.bits) - 1)
        filled += cursor.used < kind.kept
        cursor.used = cursor.used + 1 if cursor.used + 1 < kind.block else 0
        cursor.place = cursor.place + 1 if cursor.place + 1 < kind.long_lag else 0


def _ranlux(kind: _Ranlux, seed: int) -> Source:
    history, state = np.zeros(kind.long_lag, np.int64), seed % 2147483563 or 19780503
    for place in range(kind.long_lag):
        number = 0
        for shift in range(0, kind.bits, 32):
            state = state * 40014 % 2147483563
            number += state << shift
        history[place] = number % 2**kind.bits
    cursor = scalars(_CURSOR, carry=history[-1] == 0)
    return Source(kind.bits, partial(_fill_ranlux, kind, cursor, history))


def _mt19937(seed: int) -> Source:
    engine = np.random.MT19937()
    engine.state = np.random.RandomState(seed).get_state(legacy=False)  # type: ignore[assignment]

    def fill(outputs: Ints) -> None:
        outputs[:] = engine.random_raw(len(outputs))

    return Source(32, fill)


_TWISTER_WORDS, _TWISTER_SHIFT = 312, 156
_TWIST = 0xB5026F5AA96619E9 - 2**64
_TEMPER = (0x5555555555555555, 0x71D67FFFEDA60000, 0xFFF7EEE000000000 - 2**64)


@inlined
def _shift_right(word: int, bits: int) -> int:
    return (word >> bits) & ~(-1 << (64 - bits))


@kernel
def _fill_twister(cursors: Scalars, history: Ints, outputs: Ints) -> None:
    cursor = cursors[0]
    for place in range(len(outputs)):
        slot = cursor.place
        cursor.place = (slot + 1) % _TWISTER_WORDS
        joined = history[slot] & ~_PRIME | history[cursor.place] & _PRIME
        far = history[(slot + _TWISTER_SHIFT) % _TWISTER_WORDS]
        word = history[slot] = far ^ _shift_right(joined, 1) ^ (_TWIST * (joined & 1))
        word ^= _shift_right(word, 29) & _TEMPER[0]
        word ^= (word << 17) & _TEMPER[1]
        word ^= (word << 37) & _TEMPER[2]
        outputs[place] = word ^ _shift_right(word, 43)


def _mt19937_64(seed: int) -> Source:
    words = [seed]
    for place in range(1, _TWISTER_WORDS):
        words.append((6364136223846793005 * (words[-1] ^ words[-1] >> 62) + place) % 2**64)
    history = np.array(words, np.uint64).view(np.int64)
    return Source(64, partial(_fill_twister, scalars(_CURSOR), history))


SOURCES: dict[str, Callable[[int], Source]] = {
    "rand": _rand,
    "minstd_rand": partial(_minstd, _MINSTD),
    "mt19937": _mt19937,
    "mt19937_64": _mt19937_64,
    "ranlux24_base": partial(_ranlux, _Ranlux(24, 10, 24, 1, 1)),
    "ranlux48_base": partial(_ranlux, _Ranlux(48, 5, 12, 1, 1)),
    "ranlux24": partial(_ranlux, _Ranlux(24, 10, 24, 223, 23)),
    "ranlux48": partial(_ranlux, _Ranlux(48, 5, 12, 389, 11)),
    "knuth_b": _knuth_b,
    "default_random_engine": partial(_minstd, _MINSTD0),  # as in libstdc++
    "minstd_rand0": partial(_minstd, _MINSTD0),
}
