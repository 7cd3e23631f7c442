"""Where a searcher's random words come from."""

import numpy as np

from sls_runtime.arrays import Floats, Ints
from sls_runtime.jit.decorators import kernel

_LEAST_REFILL = 2**13


@kernel
def _fill_sfc64(state: Ints, words: Ints) -> None:
    """The words of numpy's SFC64, without its call for each, which is a twentieth of a step."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for place in range(len(words)):
        word = words[place] = a + b + counter
        counter += np.uint64(1)
        a, b = b ^ b >> np.uint64(11), c + (c << np.uint64(3))
        c = (c << np.uint64(24) | c >> np.uint64(40)) + word
    state[0], state[1], state[2], state[3] = a, b, c, counter


class WordStream:
    """Random 64-bit words from any engine. Those that a slice did not use are kept for the next."""

    def __init__(self, engine: str, seed: np.random.SeedSequence) -> None:
        self._words: Ints = np.empty(0, np.int64)
        if engine == "sfc64":
            self._source, self._sfc64 = None, np.random.SFC64(seed).state["state"]["state"]
        else:
            from sls.core.cpp_engines import SOURCES

            self._source = SOURCES[engine](int(seed.generate_state(1)[0]))

    def peek(self, count: int) -> Ints:
        """Return the next words: at least one, and at most `count`."""
        if not len(self._words):
            self._words = self.draw(max(count, _LEAST_REFILL))
        return self._words[:count]

    def consume(self, count: int) -> None:
        self._words = self._words[count:]

    def fractions(self, count: int) -> Floats:
        """Return numbers in [0, 1) for a start. Call it before the first `peek`."""
        return (self.draw(count) & (2**53 - 1)) * 2.0**-53

    def draw(self, count: int) -> Ints:
        """Return new words, past those that `peek` keeps."""
        if self._source is None:
            drawn = np.empty(count, np.uint64)
            _fill_sfc64(self._sfc64, drawn)
            return drawn.view(np.int64)
        bits = self._source.bits
        outputs = np.empty((count, -(-64 // bits)), np.int64)
        self._source.fill(outputs.reshape(-1))
        words = outputs[:, 0].copy()
        for column in range(1, outputs.shape[1]):
            words |= outputs[:, column] << (bits * column)
        return words
