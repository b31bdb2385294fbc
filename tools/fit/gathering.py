"""Making examples from many scenes, on all cores."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

_Example = TypeVar("_Example")


def gathered(example_of: Callable[[int], _Example], scenes: int) -> list[_Example]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(example_of, range(scenes), chunksize=20))
