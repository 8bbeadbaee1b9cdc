"""The one reader of a case's folder of results, for the plots, the report and the gathered tables."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.results.files import Columns, read_json, read_numbers
from eqpot.results.ownership import is_own
from eqpot.results.predictions import StoredPrediction, read_predictions
from eqpot.results.signatures import is_blank
from eqpot.results.summary import Summary
from eqpot.uncertainty.trust import Finding


@dataclass(frozen=True)
class CaseFolder:
    name: str
    folder: Path

    def has(self, file: str) -> bool:
        """Whether eqpot wrote this file here, and it applies to the case."""
        return is_own(self.folder / file) and not is_blank(self.folder / file)

    def read(self, file: str) -> Columns:
        """Return a table of numbers."""
        return read_numbers(self.folder / file)

    @cached_property
    def summary(self) -> Summary:
        return Summary.from_json(read_json(self.folder / layout.SUMMARY))

    @property
    def predictions(self) -> list[StoredPrediction]:
        elements = self._on_predictions.get("matrix_elements", {})
        return read_predictions(self.folder, elements) if self.has(layout.PREDICTIONS) else []

    @cached_property
    def _on_predictions(self) -> dict[str, Any]:
        file = layout.PREDICTION_WARNINGS
        return read_json(self.folder / file) if self.has(file) else {}

    @property
    def warnings(self) -> list[Finding]:
        """Those on the potential, and then those on the predictions."""
        kinds, texts = (self._on_predictions.get(key, []) for key in ("warning_kinds", "warnings"))
        return [*self.summary.warnings, *map(Finding, kinds, texts)]

    @property
    def notes(self) -> list[str]:
        return [*self.summary.notes, *self._on_predictions.get("notes", [])]

    @cached_property
    def _header(self) -> list[str]:
        with (self.folder / layout.POTENTIAL).open(encoding="utf-8") as table:
            return table.readline().rstrip().split(",")

    @property
    def on_mesh(self) -> bool:
        return self.summary.points is not None

    @property
    def on_lattice(self) -> bool:
        return "x" in self._header

    @property
    def has_tensor(self) -> bool:
        return "V_T" in self._header
