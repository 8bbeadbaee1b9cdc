"""A state given as psi on a periodic cube."""

import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from eqpot import layout
from eqpot.errors import InputError, under
from eqpot.inversion.lattice.cubes import Sampling, gather, project
from eqpot.inversion.lattice.inversion import Lattice
from eqpot.inversion.lattice.state import LatticeState
from eqpot.limits import MAX_LENGTH, MIN_LENGTH
from eqpot.notation.keys import Column, Count, Keys, Number, Text
from eqpot.notation.text import check_file
from eqpot.physics.kinetic import Nonrelativistic
from eqpot.sources.readers.cubes import MAX_BYTES, Cubes, linked_files, matching_files
from eqpot.sources.reading import Companion, Reading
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
    before: Text | None = None
    after: Text | None = None
    time_step: Number | None = None


class LatticeKeys(StateKeys):
    lattice: CubeKeys
    ensemble: Text | None = None


class LatticeSource(Source):
    schema = LatticeKeys
    marked_by = ("lattice",)
    holds_data = True
    stands_alone = True
    fixes_radii = True
    writes = (layout.SAMPLES,)

    def __init__(self, keys: LatticeKeys, system: System) -> None:
        self.keys = cube = keys.lattice
        self.ensemble, self.is_level = keys.ensemble, cube.before is None and cube.after is None
        super().__init__(keys, system)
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
            self.paths = {key: self._files(key) for key in ("file", "before", "after") if getattr(cube, key)}
            self.time_step = self._time_step()
        for key in () if self.is_level else {"energy", "energy_error", "n"} & keys.model_fields_set:
            raise InputError("A correlator at three times holds many states, and needs none. Remove it.", key)

    def label(self, index: int, count: int) -> str:
        return super().label(index, count) + ("" if self.is_level else ", the correlator's mean")

    def _files(self, key: str) -> list[Path]:
        with under(key):
            paths = matching_files(self.system.folder, getattr(self.keys, key))
            for path in paths:
                check_file(path, MAX_BYTES)
                if path in self.inputs:
                    raise InputError(f"{path} is given for two times. Give each time its own file.")
        self.inputs += paths
        return paths

    def linked_inputs(self) -> list[Path]:
        return linked_files(self.inputs, self.keys.dataset)

    def _time_step(self) -> float:
        cube = self.keys
        if self.is_level and cube.time_step is None:
            return 0.0
        if len(self.paths) < 3:
            raise InputError(
                f"The time-dependent method needs both {setting('before')} and {setting('after')}."
            )
        if not isinstance(self.system.kinematics, Nonrelativistic):
            raise InputError("The time-dependent method needs nonrelativistic kinematics.", "before")
        with under("time_step"):
            return self.spacing if cube.time_step is None else self.scope.positive(cube.time_step, "length")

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
        times = (keys.before, "a time step before"), (keys.after, "a time step after")
        others = [Companion(file, f"cube(s), {when}", count) for file, when in times if file]
        return Reading(keys.file, [], columns, size**3, size**3, noise, notes, others)

    def build(self, prepared: None) -> Built:
        keys = self.keys
        columns = keys.columns.plain() if keys.columns else None
        cubes, times = {key: Cubes(paths, keys.dataset, columns) for key, paths in self.paths.items()}, {}
        for key, own in cubes.items():
            with under("lattice", key):
                times[key] = project(own)
        projected, sampling = times["file"], Sampling(keys.samples, keys.bin, keys.configurations)
        try:
            ensemble, warnings = gather(
                projected, sampling, None if self.is_level else (times["before"], times["after"])
            )
        except InputError as error:
            raise InputError(f"{self.system.folder / keys.file}: {error.reason}", "lattice", "file") from None
        if self.ensemble is not None and not len(ensemble.resamples):
            raise InputError("This pairs the samples of states, and there are none that differ.", "ensemble")
        lattice = Lattice(
            ensemble,
            self.spacing,
            keys.laplacian,
            self.energy,
            self.energy_error,
            self.time_step,
            self.ensemble,
        )
        state = LatticeState(lattice, projected.mean, [*cubes["file"].warnings, *warnings])
        return Built(state, self._reading(lattice, len(projected.rows)))
