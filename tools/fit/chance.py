"""Random choices."""

from collections.abc import Sequence
from typing import TypeAlias, TypeVar

import numpy as np

Random: TypeAlias = np.random.Generator
_T = TypeVar("_T")


def chance(random: Random, share: float) -> bool:
    return bool(random.uniform() < share)


def one_of(random: Random, choices: Sequence[_T]) -> _T:
    return choices[int(random.integers(len(choices)))]
