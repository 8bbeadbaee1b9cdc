"""Seeded replicas, on all cores."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.progress import progress

REPLICAS = 200
RADII = np.linspace(0.15, 7.5, 50)


def over_seeds(trial: Callable[[int], Any], count: int = REPLICAS) -> Array:
    with ProcessPoolExecutor() as pool:
        return np.array(list(progress(pool.map(trial, range(count)), "replicas")), dtype=float)
