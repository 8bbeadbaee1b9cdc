"""What the page says of one case."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from eqpot import layout
from eqpot.config.combine import NOT_WITH_COMBINE
from eqpot.config.keys import CaseKeys
from eqpot.notation.uncertain import central, uncertain
from eqpot.results import wording
from eqpot.results.comparison import Compared, compared, departures
from eqpot.results.dimensions import fitted_units, parameter_units
from eqpot.results.folder import CaseFolder
from eqpot.results.page.attachments import attached_with_units
from eqpot.results.page.values import Values, read_values
from eqpot.results.units import Unit
from eqpot.sources.solved import SolvedKeys
from eqpot.uncertainty.trust import Finding
from eqpot.units import Units, ratio, split_unit

# These are shared among the cases, so that a page with hundreds still opens quickly.
_TABLE_BYTES = 2_000_000  # each case carries its potential.csv, whatever its share
_VALUE_ROWS, _FEWEST_ROWS, _MOST_ROWS = 8000, 40, 250
_STRIKING = 3.5  # errors; chance takes one row in two thousand so far
# The tables that the page may carry, with the most wanted first.
_TABLES = [
    layout.POTENTIAL,
    layout.PREDICTIONS,
    layout.AUTOMATIC,
    layout.SCAN,
    layout.RESIDUALS,
    layout.BUDGET,
]
_TABLES += [layout.PREDICTION_BUDGET, layout.PREDICTED_WAVES, layout.CURVES, layout.WAVEFUNCTION]
_STATE_FORMULAS = {"u": "u(r)", "R": "R(r)", "w": "w(r)", "phi": r"\phi(p)"}
_MASSES = {"mu": r"\mu", "m1": "m_1", "m2": "m_2", "T": "T"}


@dataclass(frozen=True)
class ShownCase(CaseFolder):
    written: Mapping[str, Any]
    paper: bool  # whether the report checks the paper
    in_sweep: bool
    among: int  # how many cases share the page

    @cached_property
    def keys(self) -> CaseKeys:
        return CaseKeys.read(self.written)

    @property
    def system(self) -> str | None:
        """The paper's system that it belongs to: a model, by the paper's own method."""
        return self.keys.model if self.paper and self.keys.mesh and not self.in_sweep else None

    @property
    def findings(self) -> list[Finding]:
        """Where a fixed mesh's error is the very thing being studied, it is no fault of the run."""
        studied = self.keys.model and (self.paper or self.in_sweep)
        return [each for each in self.summary.warnings if studied and each.kind == "fixed_mesh_error"]

    @property
    def warnings(self) -> list[Finding]:
        return [each for each in super().warnings if each not in self.findings]

    @property
    def qualifications(self) -> list[Finding]:
        """The warnings that belong beside the verdict on a fit."""
        return [each for each in self.warnings if self.summary.fit and each.kind == "lattice_artefact"]

    @cached_property
    def compared(self) -> Compared | None:
        return compared(self.folder / layout.POTENTIAL)

    @cached_property
    def compared_automatic(self) -> Compared | None:
        return compared(self.folder / layout.AUTOMATIC) if self.summary.automatic else None

    @cached_property
    def striking_residual(self) -> float | None:
        """The largest distance of a row or site from the fitted form, in errors, if a reader would wonder."""
        if self.on_lattice:
            sites, curves = self.read(layout.POTENTIAL), self.read(layout.CURVES)
            sites = departures(sites, curves, "V_fit")
            pulls = sites["V"] / sites["V_err"]
        else:
            pulls = self.read(layout.RESIDUALS).get("pull_form", []) if self.has(layout.RESIDUALS) else []
        largest = float(np.nanmax(np.abs(pulls), initial=0))
        return largest if largest > _STRIKING else None

    @property
    def solves_a_state(self) -> bool:
        return not self.keys.combine and any(
            set(state) <= set(SolvedKeys.fields()) for state in self.keys.state
        )

    @property
    def has_correlated_errors(self) -> bool:
        return any("samples" in state or "covariance" in state for state in self.keys.state)

    @property
    def samples_its_energy(self) -> bool:
        return any("energies" in state.get("samples", ()) for state in self.keys.state)

    @property
    def is_correlator(self) -> bool:
        return any("before" in state.get("lattice", ()) for state in self.keys.state)

    @property
    def in_momentum_space(self) -> bool:
        return any("phi" in state or "phi" in (state.get("columns") or ()) for state in self.keys.state)

    @property
    def settings(self) -> dict[str, Any]:
        settings = {key: value for key, value in self.written.items() if key != "description"}
        if self.keys.combine:  # the others come from its first case
            return {key: value for key, value in settings.items() if key not in NOT_WITH_COMBINE}
        return settings | ({"state": self.keys.state[0]} if len(self.keys.state) == 1 else {})

    def energy(self, index: int) -> str:
        """Spell a state's energy, with its error if it was written with one."""
        energy, number = self.summary.energies[index] or 0.0, uncertain(self.keys.state[index].get("energy"))
        if number is None:
            return wording.number(energy, 10)
        return wording.in_print(
            energy, number.error * ratio(number.unit or self.summary.units.energy, self.summary.units.energy)
        )

    def masses(self, swept: Container[str]) -> Iterator[tuple[str, Any, Unit | None]]:
        """Each as the LaTeX of its symbol, its value as written, and its unit unless the value names one."""
        units = self.keys.units.evaluate() if self.keys.units else Units()
        for key, value in self.keys.kinematics.formulas.items() if self.keys.kinematics else ():
            if value in self.keys.parameters and value not in swept:  # or it would read mu = mu
                value = self.keys.parameters[str(value)]
            unit = Unit.named(units.energy if key == "T" else units.mass)
            yield _MASSES[key], value, None if split_unit(str(central(value)))[1] else unit

    @cached_property
    def parameter_units(self) -> dict[str, Unit]:
        return parameter_units(self.written)

    def parameters(self, swept: Container[str]) -> Iterator[tuple[str, Any, Unit | None]]:
        """Yield each parameter's name, its value as written, and its unit if known and not in the value."""
        for name, value in self.keys.parameters.items():
            if name not in swept:
                yield (
                    name,
                    value,
                    None if split_unit(str(central(value)))[1] else self.parameter_units.get(name),
                )

    @property
    def formulas(self) -> Iterator[tuple[str, Any]]:
        for left, value in ("V(r)", self.keys.potential), ("W(r, s)", self.keys.kernel):
            if isinstance(value, str | float | int):
                yield left, value
        for state in self.keys.state:
            yield from ((left, state[key]) for key, left in _STATE_FORMULAS.items() if key in state)

    @property
    def states_accuracy(self) -> bool:
        return any(state.get("accuracy") for state in self.keys.state)

    @cached_property
    def fitted_units(self) -> dict[str, Unit]:
        return fitted_units(self.summary, self.written)

    def unit(self, energy: float = 0, length: float = 0) -> Unit:
        return Unit.of(self.summary.units, energy, length)

    def _column_unit(self, file: str, name: str) -> str | None:
        if file == layout.BUDGET and name != "r":
            return self.summary.units.energy
        if file == layout.PREDICTION_BUDGET:  # each row is in the unit of its prediction
            return self.summary.units.energy if name == "at" else None
        match name.split("_")[0]:
            case "r" | "h":
                return self.summary.units.length
            case "V" | "p":
                return self.summary.units.energy
            case "u" | "w" | "error" if file != layout.RESIDUALS or not self.in_momentum_space:
                return self.unit(length=-1 / 2).plain
        return None

    @cached_property
    def _tables(self) -> list[str]:
        return list(filter(self.has, _TABLES))

    @cached_property
    def inside(self) -> list[str]:
        files, left = [], _TABLE_BYTES // self.among
        for file in self._tables:
            if (size := (self.folder / file).stat().st_size) <= left or file == layout.POTENTIAL:
                files.append(file)
                left -= size
        return files

    @property
    def outside(self) -> list[str]:
        others = filter(self.has, (layout.SUMMARY, layout.SAMPLES))
        return [*(file for file in self._tables if file not in self.inside), *others]

    def attached(self, file: str) -> str:
        if file == layout.PREDICTIONS:
            units = self.summary.units
            column = ["unit", *(each.unit(units).plain for each in self.predictions)]
            return attached_with_units(self.folder / file, {"at": units.energy}.get, column)
        return attached_with_units(self.folder / file, partial(self._column_unit, file))

    @property
    def values(self) -> Iterator[Values]:
        most = min(max(_VALUE_ROWS // self.among, _FEWEST_ROWS), _MOST_ROWS)
        for file in layout.POTENTIAL, layout.AUTOMATIC:
            if file in self._tables:
                yield read_values(self.folder / file, self.summary, most)
