"""An Inversion as plain arrays: for a pickle, for a file, and for the cases that combine it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from eqpot.arrays import Array, prefixed, under_prefix
from eqpot.physics.state import State, tabulated_state
from eqpot.potential.curve import Curve, holes_in
from eqpot.potential.potential import Misfit, Potential
from eqpot.potential.result import Inversion
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import Move
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import from_labelled, labelled
from eqpot.units import Units

_BY_RADIUS = "r", "u", "V", "trusted"
_NUMBERS = "energy", "rest", "mean_kinetic", "peak"
_STATE_POINTS = 500  # by r and as many by log r: u serves only as a weight, and to be drawn


def prefix_of(move: Move | None) -> str:
    """Of the arrays of one variant."""
    return f"{move[0].label}/{move[1]:+d}/" if move else ""


def moves_in(arrays: Mapping[str, Any]) -> list[Move]:
    return [
        (ErrorSource.from_label(label), side) for label, side in json.loads(str(arrays.get("moves", "[]")))
    ]


def _outline(state: State) -> Array:
    """Rows of r and u."""
    (inner, outer), extent = state.walls, state.extent
    last = min(2 * extent.last, outer)
    r = np.union1d(np.linspace(inner, last, _STATE_POINTS), np.geomspace(extent.first, last, _STATE_POINTS))
    r = r[np.r_[True, np.diff(r) > 1e-9 * r[1:]]]
    return np.array([r, np.where(r > inner, state.u(np.maximum(r, 1e-300)), 0.0)])


def _of_one_move(potential: Inversion, is_central: bool) -> dict[str, Any]:
    """The errors at the rows, which may be many, are kept only once."""
    facts = {name: None if (value := getattr(potential, name)) is None else float(value) for name in _NUMBERS}
    rows = {name: getattr(potential, name) for name in _BY_RADIUS} | prefixed("columns/", potential.columns)
    if is_central:
        rows |= prefixed("errors/", labelled(potential.errors))
        rows |= {} if potential.systematic is None else {"systematic": potential.systematic}
    rough = potential.barely_smoothed and potential.barely_smoothed().continuation
    return {
        **prefixed("barely_smoothed/", rough.as_arrays() if rough else {}),
        "facts": json.dumps(facts),
        "state": _outline(potential.states[0]),
        **prefixed("rows/", rows),
        **(potential.continuation.as_arrays() if potential.continuation else {}),
    }


def as_arrays(potential: Inversion) -> dict[str, Array]:
    state = potential.states[0]
    shared = {
        "method": potential.method,
        "fills_box": potential.fills_box,
        "holds_inside": potential.holds_inside,
        "on_lattice": potential.on_lattice,
        "warnings": [(warning.kind, warning) for warning in potential.warnings],
        "misfit": potential.misfit and (float(potential.misfit.chi2), int(potential.misfit.count)),
        "units": potential.units and asdict(potential.units),
        "l": int(state.l),
        "walls": list(map(float, state.walls)),
    }
    moves = [(source.label, side) for source, side in potential.variants]
    arrays = {"shared": json.dumps(shared), "moves": json.dumps(moves)}
    for move, own in (None, potential.central), *potential.variants.items():
        arrays |= prefixed(prefix_of(move), _of_one_move(own, move is None)) if own else {}
    return {name: np.asarray(values) for name, values in arrays.items()}


def from_arrays(arrays: Mapping[str, Any]) -> Inversion:
    shared = json.loads(str(arrays["shared"]))

    def of_one_move(move: Move | None) -> Inversion | None:
        if "facts" not in (own := under_prefix(prefix_of(move), arrays)):
            return None
        facts = json.loads(str(own["facts"]))
        r, u = own["state"]
        potential = Potential(
            **facts,
            **{name: own[f"rows/{name}"] for name in _BY_RADIUS},
            errors=from_labelled(under_prefix("rows/errors/", arrays)),
            method=shared["method"],
            states=(tabulated_state(r, u, facts["energy"], shared["l"], tuple(shared["walls"])),),
            warnings=tuple(Caution(*warning) for warning in shared["warnings"]),
            fills_box=shared["fills_box"],
            holds_inside=shared["holds_inside"],
            on_lattice=shared.get("on_lattice", "rows/columns/x" in arrays),
            misfit=shared["misfit"] and Misfit(*shared["misfit"]),
            columns=under_prefix("rows/columns/", own),
            systematic=arrays.get("rows/systematic"),
        )
        curve = Curve.from_arrays(own) if "V" in own else None
        if curve and "holes" not in own:  # format 3
            order = np.argsort(potential.r)
            holes = holes_in(potential.r[order], potential.trusted[order])
            curve = replace(curve, holes=holes, on_lattice=potential.on_lattice)
        found = Inversion.of(
            potential, stored_curve=curve, units=shared["units"] and Units(**shared["units"])
        )
        if not (rough := under_prefix("barely_smoothed/", own)):
            return found
        return replace(found, barely_smoothed=lambda: replace(found, stored_curve=Curve.from_arrays(rough)))

    central = of_one_move(None)
    assert central
    return central.with_variants({move: of_one_move(move) for move in moves_in(arrays)})
