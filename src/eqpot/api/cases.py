"""A whole case from Python: running it, and saving, loading and drawing its result."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from pandas import DataFrame

from eqpot import layout
from eqpot.api.data import StandIns
from eqpot.api.folders import potential_in, read_folder, without_frames
from eqpot.arrays import Array
from eqpot.config.case import read_case
from eqpot.config.combine import Summand
from eqpot.errors import InputError, cannot_write, under
from eqpot.potential.potential import Potential
from eqpot.potential.storage import as_arrays
from eqpot.results.files import Files, write_files
from eqpot.results.ownership import real_paths
from eqpot.stages.whole import run_stages

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CaseResult:
    """What the pipeline would write for a case. A table that does not apply is None."""

    table: DataFrame  # potential.csv
    summary: dict[str, Any]  # summary.json
    automatic: DataFrame | None  # potential_auto.csv
    scan: DataFrame | None  # scan.csv
    residuals: DataFrame | None  # residuals.csv
    samples: Array | None  # potential_samples.npy
    predictions: DataFrame | None  # predictions.csv
    prediction_warnings: tuple[str, ...]  # predictions.json
    potential: Potential  # by the automatic method
    files: Files = field(default_factory=dict)  # the content of every file, by its name
    inputs: frozenset[str] = frozenset()  # the files that the case read, which `save` leaves alone

    @classmethod
    def of(cls, files: Files, potential: Potential, inputs: Iterable[Path] = ()) -> "CaseResult":
        files = {name: DataFrame(own) if name.endswith(".csv") else own for name, own in files.items()}
        return cls(
            table=files[layout.POTENTIAL],
            summary=files[layout.SUMMARY],
            automatic=files.get(layout.AUTOMATIC),
            scan=files.get(layout.SCAN),
            residuals=files.get(layout.RESIDUALS),
            samples=files.get(layout.SAMPLES),
            predictions=files.get(layout.PREDICTIONS),
            prediction_warnings=tuple(files.get(layout.PREDICTION_WARNINGS, {}).get("warnings", ())),
            potential=potential,
            files=files,
            inputs=real_paths(inputs),
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the files that the pipeline would, and the whole potential. `eqpot.load` reads them."""
        draws = self.files.get(layout.DRAWS, {})
        draws = draws if "shared" in draws else draws | as_arrays(self.potential)
        files = without_frames(self.files | {layout.DRAWS: draws})
        try:
            write_files(Path(folder), files, outdated=(*layout.ALL, *layout.PLOT), inputs=self.inputs)
        except OSError as error:
            raise InputError(cannot_write(error, folder)) from None

    @contextmanager
    def _on_disk(self) -> Iterator[Path]:
        """Yield a temporary folder with the result's files, from which plots are drawn."""
        with TemporaryDirectory() as folder:
            drawn = {name: own for name, own in self.files.items() if not name.endswith(".npz")}
            write_files(Path(folder), without_frames(drawn))
            yield Path(folder)

    def plot(self) -> "Figure":
        """Return the panels that the report shows, as a figure of pyplot's."""
        from matplotlib.pyplot import figure

        from eqpot.results.plots.case import draw_on_figure

        with self._on_disk() as folder:
            return draw_on_figure(figure(), folder)

    def __repr__(self) -> str:
        return f"<Result of a case, with {', '.join(self.files)}>"

    def _repr_html_(self) -> str:
        from eqpot.results.page.notebook import case_html

        with self._on_disk() as folder:
            return case_html(folder)


def load(folder: str | PathLike[str]) -> CaseResult:
    """Return the result in a folder that `save` wrote, or in results/cases/NAME, of any release."""
    files = read_folder(Path(folder))
    try:
        result = CaseResult.of(files, potential_in(files))
        V = (result.table if result.automatic is None else result.automatic)["V"]
    except (LookupError, TypeError) as error:
        raise InputError(
            f"The files in {folder} are not as eqpot wrote them ({error!r}). Run the case again."
        ) from None
    # In a folder with no record, an earlier release may have left the potential of another result.
    if V.shape != result.potential.V.shape or (abs(V - result.potential.V) > 1e-9 * abs(V)).any():
        raise InputError(f"In {folder}, {layout.DRAWS} and the tables are of two runs. Run the case again.")
    return result


def _with_parts(
    case: Mapping[str, Any], folder: Path, scratch: Path
) -> tuple[dict[str, Any], dict[str, Summand]]:
    """Return the case, with each result that it combines saved under a name of its own in `scratch`."""
    weights, parts = {}, {}
    for number, (key, weight) in enumerate(case["combine"].items(), 1):
        name = f"case {number}"
        with under("combine", name):
            result = key if isinstance(key, CaseResult) else load(folder / str(key))
            if not result.summary.get("system"):
                raise InputError("It is from an earlier release, which kept no kinematics. Run it again.")
        result.save(scratch / name)
        weights[name] = weight
        summary = result.summary
        parts[name] = Summand(
            summary["system"],
            summary["walls"],
            summary["quantity"] != "V",
            "V_T" in result.table,
            has_state=bool(summary["states"]),
        )
    return {**case, "combine": weights}, parts


def run_case(case: Mapping[str, Any], folder: str | PathLike[str] = ".") -> CaseResult:
    """Run the mapping that stands under a case's name in config.yaml. Nothing is written.

    File names are relative to `folder`, and `data` may stand for a `file`. Bad input raises `InputError`.
    """
    with TemporaryDirectory() as scratch:
        stand_ins, home, parts = StandIns(Path(scratch)), Path(folder), dict[str, Summand]()
        saved = []  # the tables of the folders that it combines
        try:
            if isinstance(case, Mapping) and isinstance(case.get("combine"), Mapping):
                saved = [
                    home / key / layout.POTENTIAL
                    for key in case["combine"]
                    if isinstance(key, str | PathLike)
                ]
                (case, parts), home = _with_parts(case, home, Path(scratch)), Path(scratch)
            checked = read_case(stand_ins.with_files(case), home, parts.__getitem__)
            potential, files = run_stages(checked)
        except InputError as error:
            raise InputError(stand_ins.in_users_words(error.reason), *error.path) from None
    files[layout.SUMMARY] = stand_ins.in_users_words(files[layout.SUMMARY])
    return CaseResult.of(files, potential, checked.inputs + saved)
