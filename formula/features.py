"""What can be told about a formula from its counts alone."""

from dataclasses import dataclass

import numpy as np

from formula.index import Index, degrees

# In a uniform random formula a variable's occurrences are Poisson, whose variance is its mean.
_POISSON_DISPERSION = (0.5, 1.6)
_LEAST_SAMPLE = 40  # variables, for their dispersion to mean something
_NEARLY_ALL = 0.9  # leaves room for the assumptions, or the cut, of a random formula


@dataclass(frozen=True)
class Features:
    variables: int  # that occur
    clauses: int
    literals: int
    width: int  # the commonest length of a clause
    width_share: float  # of the clauses, that have it
    binary_share: float  # of the clauses, that have at most two literals
    dispersion: float  # of the variables' occurrences: their variance over their mean

    @property
    def ratio(self) -> float:
        return self.clauses / max(self.variables, 1)

    @property
    def is_random_like(self) -> bool:
        low, high = _POISSON_DISPERSION
        is_uniform = self.width > 2 and self.width_share >= _NEARLY_ALL
        return is_uniform and self.variables >= _LEAST_SAMPLE and low < self.dispersion < high


def features_of(index: Index) -> Features:
    counts = degrees(index)
    counts = counts[counts > 0]
    shares = np.bincount(np.diff(index.starts), minlength=3) / max(index.num_clauses, 1)
    return Features(
        variables=len(counts),
        clauses=index.num_clauses,
        literals=len(index.literals),
        width=int(shares.argmax()),
        width_share=float(shares.max()),
        binary_share=float(shares[:3].sum()),
        dispersion=float(counts.var() / counts.mean()) if len(counts) else 0.0,
    )
