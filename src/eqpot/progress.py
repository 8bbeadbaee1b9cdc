"""Progress bars for long work. They show on a terminal only."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")
DELAY = 1.0  # seconds before a bar appears


def progress(items: Iterable[Item], what: str) -> Iterable[Item]:
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=what, leave=False, delay=DELAY)
