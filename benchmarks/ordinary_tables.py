"""Synthetic tables as people save them: textbook states on any grid, with any tail and number of digits."""

from collections.abc import Iterator

from tests.generators.ordinary_tables import score, share, tables

HEADER = "Share of the tables", "Developed on", "Held out", "Target"


_TARGETS = {
    "doubted": ("Clean, yet refused, warned of or under 90 % trusted", "at most 2 %"),
    "wrong": ("With a trusted row over 5 V_err and 1e-4 off", "at most 1 %"),
    "behind_spline": ("Median error over 3 times a spline's of degree 9", "at most 5 %"),
    "misprint_missed": ("With one misprint: it is not named", "none"),
    "misprint_spreads": ("With one misprint: V_err elsewhere more than doubles", "none"),
}


def rows(count: int = 1000) -> Iterator[tuple[str, ...]]:
    halves = [
        [score(one, with_misprint=k % 3 == 0) for k, one in enumerate(tables(count // 2, held_out))]
        for held_out in (False, True)
    ]
    for target, (text, limit) in _TARGETS.items():
        shares = [share(scores, target) for scores in halves]
        yield text, *(f"{misses / max(total, 1):.1%} of {total}" for misses, total in shares), limit
