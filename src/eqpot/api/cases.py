"""A whole case from Python: running it, and saving, loading and drawing its result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from pandas import DataFrame

from eqpot import layout
from eqpot.api.data import StandIns
from eqpot.api.folders import potential_in, read_folder, write_folder
from eqpot.api.potential import PotentialResult
from eqpot.arrays import Array
from eqpot.config.case import read_case
from eqpot.config.combine import Summand
from eqpot.errors import InputError, under
from eqpot.inversion.result import Inversion
from eqpot.inversion.stored import as_arrays
from eqpot.results.files import Files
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
    potential: PotentialResult  # by the automatic method
    files: Files = field(default_factory=dict)  # the content of every file, by its name

    @classmethod
    def of(cls, files: Files, potential: Inversion) -> "CaseResult":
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
            potential=PotentialResult.of(potential),
            files=files,
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the files that the pipeline would, and the whole potential. `eqpot.load` reads them."""
        draws = self.files.get(layout.DRAWS, {})
        draws = draws if "shared" in draws else draws | as_arrays(self.potential.inversion)
        try:
            write_folder(Path(folder), self.files | {layout.DRAWS: draws})
        except OSError as error:
            raise InputError(
                f"{folder} cannot be written: {error.strerror}. Choose another folder."
            ) from None

    @contextmanager
    def _on_disk(self) -> Iterator[Path]:
        """Plots are drawn from result files."""
        with TemporaryDirectory() as folder:
            write_folder(
                Path(folder), {name: own for name, own in self.files.items() if not name.endswith(".npz")}
            )
            yield Path(folder)

    def plot(self) -> "Figure":
        """The panels that the report shows, as a figure of pyplot's."""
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
    """The result in a folder that `save` wrote, or in results/cases/NAME, of any release."""
    files = read_folder(Path(folder))
    try:
        return CaseResult.of(files, potential_in(files))
    except (LookupError, TypeError) as error:
        raise InputError(
            f"The files in {folder} are not as eqpot wrote them ({error!r}). Run the case again."
        ) from None


def _with_parts(
    case: Mapping[str, Any], folder: Path, scratch: Path
) -> tuple[dict[str, Any], dict[str, Summand]]:
    """The case, with each result that it combines saved under a name of its own in `scratch`."""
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
            summary["system"], summary["walls"], summary["quantity"] != "V", "V_T" in result.table
        )
    return {**case, "combine": weights}, parts


def run_case(case: Mapping[str, Any], folder: str | PathLike[str] = ".") -> CaseResult:
    """Run the mapping that stands under a case's name in config.yaml. Nothing is written.

    File names are relative to `folder`, and `data` may stand for a `file`. Bad input raises `InputError`.
    """
    with TemporaryDirectory() as scratch:
        stand_ins, home, parts = StandIns(Path(scratch)), Path(folder), dict[str, Summand]()
        try:
            if isinstance(case, Mapping) and isinstance(case.get("combine"), Mapping):
                (case, parts), home = _with_parts(case, home, Path(scratch)), Path(scratch)
            potential, files = run_stages(read_case(stand_ins.with_files(case), home, parts.__getitem__))
        except InputError as error:
            raise InputError(stand_ins.in_users_words(error.reason), *error.path) from None
    return CaseResult.of(files | {layout.SUMMARY: stand_ins.in_users_words(files[layout.SUMMARY])}, potential)
