"""A state given as psi on a periodic cube."""

import math
from typing import Annotated, Literal

from pydantic import Field

from eqpot import layout
from eqpot.errors import InputError, under
from eqpot.inversion.lattice.gather import Sampling, gather, project
from eqpot.inversion.lattice.given import LatticeState
from eqpot.inversion.lattice.inversion import Lattice
from eqpot.limits import MAX_LENGTH, MIN_LENGTH
from eqpot.notation.keys import Column, Count, Keys, Number, Text
from eqpot.notation.text import check_file
from eqpot.sources.readers.cubes import MAX_BYTES, Cubes, matching_files
from eqpot.sources.reading import Reading
from eqpot.sources.source import Built, Source, StateKeys, System
from eqpot.spelling import setting


class SiteColumns(Keys):
    x: Column
    y: Column
    z: Column
    psi: Column
    imag: Column | None = None


class CubeKeys(Keys):
    file: Text
    spacing: Number
    dataset: Text | None = None
    columns: SiteColumns | None = None
    laplacian: Literal["nearest", "improved", "spectral"] = "nearest"
    samples: Literal["configurations", "jackknife", "bootstrap"] = "configurations"
    bin: Count = 1
    configurations: Annotated[int, Field(ge=2)] | None = None


class LatticeKeys(StateKeys):
    lattice: CubeKeys


class LatticeSource(Source):
    schema = LatticeKeys
    marked_by = ("lattice",)
    holds_data = True
    stands_alone = True
    fixes_radii = True
    writes = (layout.SAMPLES,)

    def __init__(self, keys: LatticeKeys, system: System) -> None:
        super().__init__(keys, system)
        self.keys = cube = keys.lattice
        if self.l != 0:
            raise InputError("A state on a lattice must be an S wave, with l = 0.", "l")
        if system.walls != (0.0, math.inf):
            raise InputError(
                "A state on a lattice fills its periodic box, and takes no `walls`. Remove them."
            )
        with under("lattice"):
            with under("spacing"):
                self.spacing = self.scope.positive(cube.spacing, "length")
                if not MIN_LENGTH < self.spacing < MAX_LENGTH:
                    raise InputError(f"Must lie between {MIN_LENGTH:g} and {MAX_LENGTH:g}.")
            if cube.samples == "bootstrap" and cube.bin > 1:
                raise InputError("Bootstrap samples cannot be binned. Bin before drawing them.", "bin")
            if cube.samples != "bootstrap" and cube.configurations:
                raise InputError(f"This is only for {setting('samples', 'bootstrap')}.", "configurations")
            with under("file"):
                self.inputs += matching_files(system.folder, cube.file)
                for path in self.inputs:
                    check_file(path, MAX_BYTES)

    def _reading(self, lattice: Lattice, count: int) -> Reading:
        keys, ensemble = self.keys, lattice.ensemble
        size, resamples = ensemble.orbits.size, len(ensemble.resamples)
        cubes = "One cube" if count == 1 else f"{count:,} cubes"
        notes = [f"{cubes} of {size}^3 sites, projected on {len(ensemble.psi):,} cubic orbits."]
        if left_over := count % keys.bin:
            notes.append(f"The last {left_over} of them fill no bin, and were left out.")
        if not resamples:
            noise = "rounding, and the scatter between sites at the same r"
        elif keys.samples == "bootstrap":
            noise = f"{resamples:,} bootstrap samples, worth {ensemble.freedom:.0f} degrees of freedom"
        else:
            noise = f"jackknife over {resamples:,} bins of {keys.bin}"
        columns = {"psi": keys.dataset} if keys.dataset else {}
        return Reading(keys.file, [], columns, size**3, size**3, noise, notes)

    def build(self, prepared: None) -> Built:
        keys = self.keys
        cubes = Cubes(self.inputs, keys.dataset, keys.columns.plain() if keys.columns else None)
        with under("lattice", "file"):
            projected = project(cubes)
            try:
                ensemble, warnings = gather(projected, Sampling(keys.samples, keys.bin, keys.configurations))
            except InputError as error:
                raise InputError(f"{self.system.folder / keys.file}: {error.reason}") from None
        lattice = Lattice(ensemble, self.spacing, keys.laplacian, self.energy, self.energy_error)
        state = LatticeState(lattice, [*cubes.warnings, *warnings])
        return Built(state, self._reading(lattice, len(projected.rows)))
