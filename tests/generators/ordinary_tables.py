"""Synthetic tables as people save them: textbook states on any grid, with any tail and number of digits.

Methods are developed on half of the families, and the other half is reported apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

import eqpot
from eqpot.errors import InputError
from eqpot.potential.potential import Potential
from tests.generators.table_states import SALPETER, SCHROEDINGER, Textbook

_BODY = 0.05  # a row is in the body of the state where |u| is over this share of its peak
_SALPETER_EVERY = 20
_RESCALED = 0.2  # of the tables without errors
_FIRST_SEED = 60_000  # no method was tried on these while it was developed


@dataclass(frozen=True)
class Table:
    state: Textbook
    layout: str
    digits: int
    r: Any
    u: Any
    error: Any

    def __str__(self) -> str:
        return f"{self.state.family}, n = {self.state.n}, l = {self.state.l}: {self.layout}"

    @property
    def body(self) -> Any:
        return np.abs(self.u) > _BODY * np.abs(self.u).max()

    def invert(self, radii: Any) -> Potential:
        state = self.state
        inner, outer = state.walls
        walls = inner or None, outer if outer < np.inf else None
        return eqpot.invert_table(
            self.r,
            self.u,
            state.level[0],
            state.kinematics,
            l=state.l,
            error=self.error,
            radii=radii,
            walls=walls,
        )


def _printed(values: Any, form: str) -> Any:
    return np.array([float(form % value) for value in values])


def _grid(kind: str, first: float, last: float, rows: int, random: np.random.Generator) -> Any:
    """Radii over (first, last]."""
    if kind == "round":  # a step of two digits, so that the radii print exactly
        step = float(f"{0.96 * (last - first) / rows:.1e}")
        return step * (np.floor(first / step) + np.arange(1, rows + 1))
    if kind == "logarithmic":
        return np.geomspace(first, last, rows + 1)[1:]
    steps = np.ones(rows)
    if kind == "uneven":
        steps = random.uniform(0.3, 1.7, rows) if random.random() < 0.5 else np.linspace(1, 5, rows)
    return first + (last - first) * np.cumsum(steps) / steps.sum()


def table(state: Textbook, seed: int) -> Table:
    """A nonrelativistic state has 20 to 2000 rows. A Salpeter one is coarse, and often cut short."""
    random = np.random.default_rng(seed)
    local = state.kinematics.local_factor is not None
    rows = round(20 * (100 if local else 5) ** random.random())
    kind = random.choice(["round", "uniform", "logarithmic", "uneven"])
    tail = random.choice([0.1, 1e-2, 1e-3, 1e-5, 1e-8, 1e-30] if local else [0.2, 0.05, 1e-2, 1e-3])
    digits = int(random.choice([3, 4, 5, 6, 6, 7, 8, 8, 10, 12, 15, 18]))
    form = f"%.{digits}f" if random.random() < 0.4 else f"%.{digits - 1}e"

    # Nobody saves a state on a grid that misses it: a long tail is cut until each lobe has some rows.
    (start, end), first, last = state.span(_BODY), state.span(1e-6)[0], state.span(tail)[1]
    first = state.walls[0] if first < 0.2 * end else first
    last = min(last, max(end, first + (end - start) * rows / (10 + 4 * state.n)))
    if kind != "logarithmic":  # and until the first row is inside the first lobe, also for a halo
        last = min(last, first + rows * (state.rise - first))
    elif not first:
        first = min(last * 10 ** -random.uniform(2, min(2 + rows / 40, 6)), state.rise / 3)
    exact_r = _grid(kind, first, last, rows, random)
    exact_r = exact_r[exact_r < state.walls[1]]
    # The radii are printed like the values, but with enough digits to tell them apart.
    least = int(np.ceil(np.log10((exact_r[1:] / np.diff(exact_r)).max()))) + 2
    r = _printed(exact_r, f"%.{max(digits, least) - 1}e")
    values = state.level[1](exact_r if random.random() < 0.5 else r)
    values = values * random.uniform(0.3, 3) / np.abs(values).max()

    error = None
    if random.random() < 0.3:  # a correct error column: of the rounding, or of noise ten times as large
        unit = np.full(len(r), 10.0**-digits)
        if form.endswith("e"):
            unit *= 10 ** np.ceil(np.log10(np.abs(values) + 1e-300))
        error = np.maximum(unit, 1e-15 * np.abs(values)) / np.sqrt(12)
        if random.random() < 0.5:
            values = values + 10 * error * random.standard_normal(len(r))
            error = np.hypot(10 * error, error)
    layout = f"{len(r)} rows, {kind}, tail {tail:g}, {form}, {'no' if error is None else 'with'} errors"
    values = _printed(values, form)
    if error is None and random.random() < _RESCALED:  # normalised after rounding, and saved with all digits
        values, layout = values / np.sqrt(np.trapezoid(values**2, r)), f"{layout}, rescaled"
    return Table(state, layout, digits, r, values, error)


def tables(count: int, held_out: bool, salpeter: bool = True) -> Iterator[Table]:
    local, other = ([s for s in states if s.held_out == held_out] for states in (SCHROEDINGER, SALPETER))
    for seed in range(_FIRST_SEED, _FIRST_SEED + count):
        if salpeter and seed % _SALPETER_EVERY == _SALPETER_EVERY - 1:
            yield table(other[seed // _SALPETER_EVERY % len(other)], seed)
        else:
            yield table(local[seed % len(local)], seed)


@dataclass(frozen=True)
class Score:
    """Whether a table misses each target; None where the target does not apply."""

    doubted: bool | None
    wrong: bool
    behind_spline: bool | None
    misprint_missed: bool | None = None
    misprint_spreads: bool | None = None


def spline_errors(table: Table) -> Any:
    """Of V from an interpolating spline of degree 9, in the body."""
    state, r = table.state, table.r[table.body]
    bend = make_interp_spline(table.r, table.u, k=9)(r, 2) / table.u[table.body]
    V = state.level[0] + state.kinematics.local_factor * (bend - state.l * (state.l + 1) / r**2)
    return np.abs(V - state.potential(r))


def score(table: Table, with_misprint: bool = False) -> Score:
    local = table.state.kinematics.local_factor is not None
    clean = local and len(table.r) >= 40 and table.digits >= 6
    try:
        curve = table.invert(table.r)
    except InputError:
        return Score(True if clean else None, False, True if local else None)
    with np.errstate(all="ignore"):
        exact = table.state.potential(table.r)
        # It is right to name an attraction that is more singular than 1/r.
        near, nearer = (r * table.state.potential(r) for r in (1e-5 * table.r[-1:], 1e-9 * table.r[-1:]))
        is_singular = nearer[0] < -3 * abs(near[0])
    errors = np.nan_to_num(np.abs(curve.V - exact), nan=np.inf)
    known = np.abs(table.u) > 1e-3 * table.state.faintest * np.abs(table.u).max()
    wrong = known & curve.trusted & (errors > 5 * curve.V_err) & (errors > 1e-4 * curve.scale(exact))
    warnings = [own for own in curve.warnings if not (is_singular and own.kind == "singular_origin")]
    result = Score(
        doubted=bool(warnings or curve.trusted[table.body].mean() < 0.9) if clean else None,
        wrong=bool(wrong.any()),
        behind_spline=np.median(errors[table.body]) > 3 * np.median(spline_errors(table)) if local else None,
    )
    if not (clean and with_misprint):
        return result
    row, spoiled = misprinted(table)
    after, elsewhere = spoiled.invert(table.r), curve.trusted & (np.abs(np.arange(len(table.r)) - row) > 3)
    named = any(
        w.kind in ("misprint", "first_rows") and f"1 row (r = {table.r[row]:g})" in w for w in after.warnings
    )
    growth = np.median(np.nan_to_num(after.V_err / curve.V_err, nan=np.inf)[elsewhere])
    return replace(result, misprint_missed=not named, misprint_spreads=growth > 2)


def misprinted(table: Table) -> tuple[int, Table]:
    """One row of the body with a wrong exponent, a lost sign, or a wrong second digit."""
    random = np.random.default_rng(len(table.r))
    row, u = int(random.choice(np.flatnonzero(table.body))), table.u.copy()
    digit = 10 ** np.floor(np.log10(abs(u[row])) - 1)
    u[row] = random.choice([10 * u[row], u[row] / 10, -u[row], u[row] + 3 * digit])
    return row, replace(table, u=u)


def share(scores: Sequence[Score], target: str) -> tuple[int, int]:
    """How many tables miss a target, and to how many it applies."""
    misses = [getattr(one, target) for one in scores if getattr(one, target) is not None]
    return int(sum(misses)), len(misses)
