"""A case's keys, evaluated: its kinematics, mesh, radii and so on, in the case's units."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eqpot import limits
from eqpot.arithmetic import DOUBLE, Arithmetic
from eqpot.arrays import Array, Kernel, Radial
from eqpot.errors import InputError, under
from eqpot.inputs.scope import Scope, names_used
from eqpot.inputs.units import Units
from eqpot.mesh.kinetic import CustomKinetic, Kinematics, Nonrelativistic, Salpeter
from eqpot.mesh.laguerre import LaguerreMesh
from eqpot.states.airy_table import DEFAULT_DIGITS, compute_table
from eqpot.states.models import MODELS
from eqpot.states.models.base import AirySource, Model

Spec = dict[str, Any]  # a case that has passed the schema, as plain data; `state` is always a list

MASS_KEYS = "mu", "m1", "m2"


class Definition:
    def __init__(
        self, spec: Spec, folder: Path = Path(), airy: AirySource = compute_table, xp: Arithmetic = DOUBLE
    ) -> None:
        self.spec, self.folder, self.airy, self.xp = spec, folder, airy, xp
        self.states: list[Spec] = spec["state"]
        units = spec.get("units", {})
        self.units = Units(**{"mass": units.get("energy", "GeV"), **units})
        # A fit's start value stands in for a parameter that has no other.
        start = spec.get("fit", {}).get("start", {})
        self.scope = Scope({**start, **spec.get("parameters", {})}, self.units, xp)

    @contextmanager
    def in_state(self, index: int, *path: str) -> Iterator[None]:
        with under("state", *([index] if len(self.states) > 1 else []), *path):
            yield

    def source(self, index: int) -> str | None:
        """The key that holds the state: u, R or file. None for a model's state or one to be solved."""
        return next((key for key in ("u", "R", "file") if key in self.states[index]), None)

    def quantum_numbers(self, index: int) -> tuple[int, int]:
        keys = self.states[index]
        with self.in_state(index, "n"):
            n = self.scope.whole(keys.get("n", 0), 0, limits.MAX_N)
        with self.in_state(index, "l"):
            return n, self.scope.whole(keys.get("l", 0), 0, limits.MAX_L)

    def model(self, index: int = 0) -> Model | None:
        if "model" not in self.spec:
            return None
        kind = MODELS[self.spec["model"]]
        n, l = self.quantum_numbers(index)
        parameters = {name: self.scope.value(name) for name in kind.parameter_names()}
        digits = max(DEFAULT_DIGITS, self.digits or 0)
        return kind(n=n, l=l, xp=self.xp, digits=digits, airy=self.airy, **parameters)

    def energy(self, index: int, own: float | None = None) -> float | None:
        """The energy that the state's keys give, or else its `own`."""
        written = self.states[index].get("energy")
        if written is None or written == "unknown":
            return own if written is None else None
        with self.in_state(index, "energy"):
            return self.scope.number(written, "energy")

    def energy_error(self, index: int) -> float:
        with self.in_state(index, "energy_error"):
            return self.scope.positive(self.states[index].get("energy_error", 0.0), "energy", or_zero=True)

    def wave_formula(self, index: int) -> Radial | None:
        holds = self.source(index)
        if holds not in ("u", "R"):
            return None
        with self.in_state(index, holds):
            formula = self.scope.function(self.states[index][holds], "r", dimension="none")
        return formula if holds == "u" else lambda r: r * formula(r)

    @cached_property
    def potential(self) -> Radial | None:
        with under("potential"):
            return self.scope.function(self.spec["potential"], "r") if "potential" in self.spec else None

    @cached_property
    def kernel(self) -> Kernel | None:
        with under("kernel"):
            return self.scope.function(self.spec["kernel"], "r", "s") if "kernel" in self.spec else None

    def _mass(self, key: str, may_run: bool = False) -> Any:
        written = self.spec["kinematics"][key]
        with under(key):
            if may_run and "r" in names_used(written):
                return self.scope.function(written, "r", dimension="mass")
            return self.scope.positive(written, "mass", or_zero=may_run)

    @property
    def rest_included(self) -> bool:
        if model := self.model():
            return not isinstance(model.kinematics(), Nonrelativistic)
        keys = self.spec["kinematics"]
        return (
            keys.get("rest_mass", "excluded" if keys["kind"] == "nonrelativistic" else "included")
            == "included"
        )

    @cached_property
    def kinematics(self) -> Kinematics:
        if model := self.model():
            return model.kinematics()
        keys, hbarc, included = self.spec["kinematics"], self.scope.value("hbarc"), self.rest_included
        with under("kinematics"):
            if keys["kind"] == "custom":
                with under("T"):
                    return CustomKinetic(
                        self.scope.function(keys["T"], "p2"), rest_included=included, hbarc=hbarc
                    )
            if keys["kind"] == "salpeter":
                m1 = self._mass("m1", may_run=True)
                m2 = m1 if keys["m1"] == keys["m2"] else self._mass("m2", may_run=True)
                return Salpeter(m1, m2, rest_included=included, hbarc=hbarc)
            if "mu" in keys:
                return Nonrelativistic(self._mass("mu"), hbarc=hbarc)
            m1, m2 = self._mass("m1"), self._mass("m2")
            return Nonrelativistic(m1 * m2 / (m1 + m2), rest_energy=(m1 + m2) * included, hbarc=hbarc)

    @cached_property
    def digits(self) -> int | None:
        if "digits" not in self.spec:
            return None
        with under("digits"):
            return self.scope.whole(self.spec["digits"], limits.MIN_DIGITS, limits.MAX_DIGITS)

    @cached_property
    def points(self) -> int:
        with under("mesh", "points"):
            return self.scope.whole(self.spec["mesh"]["points"], limits.MIN_POINTS, limits.MAX_POINTS)

    @property
    def follows_paper(self) -> bool:
        """Whether h comes from the model's rule."""
        return self.spec.get("mesh", {}).get("scale") == "paper"

    @cached_property
    def mesh(self) -> LaguerreMesh | None:
        if "mesh" not in self.spec:
            return None
        keys, model, points = self.spec["mesh"], self.model(), self.points
        key = "scale" if "scale" in keys else "scaled_h"
        with under("mesh", key):
            if model and self.follows_paper:
                return model.paper_mesh(points)
            if key == "scale":
                return LaguerreMesh(points, self.scope.positive(keys[key], "length"))
            if not model or not (scales := model.natural_scales()):
                raise InputError(
                    "Only a model with a natural length, such as salpeter_airy, takes this. Use `scale`."
                )
            return LaguerreMesh(points, self.scope.positive(keys[key]) * scales.length)

    def lengths(self, key: str, most: int) -> Array | None:
        """The list or the range of lengths under `radii` or `scan`."""
        written = self.spec.get(key)
        if written is None:
            return None
        names = range(len(written)) if isinstance(written, list) else ("from", "to")
        values = []
        for name in names:
            with under(key, name):
                values.append(self.scope.positive(written[name], "length"))
                if not 1e-20 < values[-1] < 1e20:
                    raise InputError("Must lie between 1e-20 and 1e20.")
        if isinstance(written, list):
            return np.array(values)
        if values[1] <= values[0]:
            raise InputError("Must be larger than `from`.", key, "to")
        with under(key, "count"):
            count = self.scope.whole(written.get("count", 200), 2, most)
        return (np.geomspace if written.get("spacing") == "log" else np.linspace)(values[0], values[1], count)

    @cached_property
    def fit_start(self) -> dict[str, float]:
        """In the case's units; a mass in the mass unit."""
        with under("fit"):
            scope = Scope(
                {**self.spec.get("parameters", {}), **self.spec["fit"]["start"]}, self.units, self.xp
            )
        in_masses = set(MASS_KEYS).union(
            *(names_used(self.spec["kinematics"].get(key, 0.0)) for key in MASS_KEYS)
        )
        return {name: scope.value(name, as_mass=name in in_masses) for name in self.spec["fit"]["start"]}

    @property
    def guessed_names(self) -> list[str]:
        """The names in the kinematics whose only value is a fit's first guess."""
        parameters, keys = self.spec.get("parameters", {}), self.spec.get("kinematics", {})
        waiting = [keys.get(key, 0.0) for key in (*MASS_KEYS, "T")]
        used: set[str] = set()
        while waiting:
            new = names_used(waiting.pop()) - used
            used |= new
            waiting += [parameters[name] for name in new if name in parameters]
        return [name for name in self.spec.get("fit", {}).get("start", {}) if name in used - set(parameters)]

    def with_parameters(self, values: Mapping[str, float]) -> "Definition":
        parameters = {**self.spec.get("parameters", {}), **values}
        return Definition({**self.spec, "parameters": parameters}, self.folder, self.airy, self.xp)

    def fit_form(self, values: Mapping[str, float]) -> tuple[Kinematics, Radial]:
        """The kinematics and the fitted formula, with these values of the fit's parameters."""
        kinematics = {
            key: key if key in MASS_KEYS and key in values else v
            for key, v in self.spec["kinematics"].items()
        }
        parameters = {**self.spec.get("parameters", {}), **values}
        trial = Definition({**self.spec, "parameters": parameters, "kinematics": kinematics}, self.folder)
        with under("fit", "potential"):
            potential = trial.scope.function(self.spec["fit"]["potential"], "r")
        return trial.kinematics, potential
