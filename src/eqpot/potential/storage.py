"""A Potential as a flat mapping of arrays, which is the same in a pickle and in potential_draws.npz.

A state may be any Python function, which no file can hold. So the rows, the curve and a table of u are
stored, for the central potential and for each variant. Names with a slash belong to a group, such as
"rows/V".
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from eqpot.arrays import Array, prefixed, under_prefix
from eqpot.physics.state import State, tabulated_state
from eqpot.potential.curve import Curve, holes_in
from eqpot.potential.potential import Misfit, Potential
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import Move
from eqpot.uncertainty.trust import Finding
from eqpot.uncertainty.uncertain import Uncertain, from_labelled, labelled
from eqpot.units import Units

_FACTS = "energy", "rest", "mean_kinetic", "peak"
_STATE_POINTS = 500  # even in r, and as many in log r; the stored u is only drawn, and used as a weight


def prefix_of(move: Move | None) -> str:
    """Return the name of the group that holds one variant's arrays."""
    return f"{move[0].label}/{move[1]:+d}/" if move else ""


def _tabulated(state: State) -> Array:
    """Return a row of r and a row of u."""
    (inner, outer), extent = state.walls, state.extent
    last = min(2 * extent.last, outer)
    r = np.union1d(np.linspace(inner, last, _STATE_POINTS), np.geomspace(extent.first, last, _STATE_POINTS))
    r = r[np.r_[True, np.diff(r) > 1e-9 * r[1:]]]
    return np.array([r, np.where(r > inner, state.u(np.maximum(r, 1e-300)), 0.0)])


def _variant_arrays(potential: Potential) -> dict[str, Any]:
    """Return what differs between variants. They share the central error modes, to save space."""
    facts = {name: None if (value := getattr(potential, name)) is None else float(value) for name in _FACTS}
    rows = {name: getattr(potential, name) for name in ("r", "u", "V", "trusted")}
    rough = potential.barely_smoothed and potential.barely_smoothed().continuation
    return {
        "facts": json.dumps(facts),
        "state": _tabulated(potential.states[0]),
        **prefixed("rows/", rows | prefixed("columns/", potential.columns)),
        **(potential.continuation.as_arrays() if potential.continuation else {}),
        **prefixed("barely_smoothed/", rough.as_arrays() if rough else {}),
    }


def as_arrays(potential: Potential) -> dict[str, Array]:
    """Return all that `from_arrays` needs."""
    state, central = potential.states[0], potential.central
    shared = {
        "method": potential.method,
        "fills_box": potential.fills_box,
        "holds_inside": potential.holds_inside,
        "on_lattice": potential.on_lattice,
        "warnings": [(finding.kind, finding, (), finding.quantities) for finding in potential.warnings],
        "misfit": potential.misfit and (float(potential.misfit.chi2), int(potential.misfit.count)),
        "units": potential.units and asdict(potential.units),
        "l": int(state.l),
        "walls": list(map(float, state.walls)),
    }
    moves = [(number.label, side) for number, side in potential.variants]
    arrays: dict[str, Any] = {"shared": json.dumps(shared), "moves": json.dumps(moves)}
    arrays |= prefixed("rows/errors/", labelled(central.estimate.parts))
    if central.systematic is not None:
        arrays["rows/systematic"] = central.systematic
    for move, variant in (None, central), *potential.variants.items():
        arrays |= prefixed(prefix_of(move), _variant_arrays(variant)) if variant else {}
    return {name: np.asarray(values) for name, values in arrays.items()}


def _variant_from(arrays: Mapping[str, Any], move: Move | None) -> Potential | None:
    if "facts" not in (group := under_prefix(prefix_of(move), arrays)):
        return None
    shared, facts = json.loads(str(arrays["shared"])), json.loads(str(group["facts"]))
    r, u = group["state"]
    on_lattice = shared.get("on_lattice", "rows/columns/x" in arrays)
    curve = Curve.from_arrays(group) if "V" in group else None
    if curve and "holes" not in group:  # format 3
        curve = replace(curve, holes=holes_in(group["rows/r"], group["rows/trusted"]), on_lattice=on_lattice)
    potential = Potential(
        **facts,
        r=group["rows/r"],
        u=group["rows/u"],
        estimate=Uncertain(group["rows/V"], from_labelled(under_prefix("rows/errors/", arrays))),
        determined=group["rows/trusted"],
        needs_narrow_band=False,
        method=shared["method"],
        states=(tabulated_state(r, u, facts["energy"], shared["l"], tuple(shared["walls"])),),
        warnings=tuple(Finding(*finding) for finding in shared["warnings"]),
        units=shared["units"] and Units(**shared["units"]),
        columns=under_prefix("rows/columns/", group),
        misfit=shared["misfit"] and Misfit(*shared["misfit"]),
        holds_inside=shared["holds_inside"],
        on_lattice=on_lattice,
        fills_box=shared["fills_box"],
        systematic=arrays.get("rows/systematic"),
        stored_curve=curve,
    )
    if not (rough := under_prefix("barely_smoothed/", group)):
        return potential
    return replace(
        potential, barely_smoothed=lambda: replace(potential, stored_curve=Curve.from_arrays(rough))
    )


def from_arrays(arrays: Mapping[str, Any]) -> Potential:
    """Rebuild a potential that this release or an earlier one has stored."""
    moves = [
        (ErrorSource.from_label(label), side) for label, side in json.loads(str(arrays.get("moves", "[]")))
    ]
    central = _variant_from(arrays, None)
    assert central
    return central.with_variants({move: _variant_from(arrays, move) for move in moves})
