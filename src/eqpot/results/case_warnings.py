"""All that a case warns of, for the page and the gathered table alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.results.files import read_json
from eqpot.results.summary import Summary
from eqpot.uncertainty.trust import Finding


def all_warnings(folder: Path, summary: Summary, written: Mapping[str, Any]) -> list[Finding]:
    """The potential's, then the predictions'. Without `predict`, their file is from an earlier config."""
    if written.get("predict") is None:
        return summary.warnings
    notes = read_json(folder / layout.PREDICTION_WARNINGS)
    return [*summary.warnings, *map(Finding, notes["warning_kinds"], notes["warnings"])]
