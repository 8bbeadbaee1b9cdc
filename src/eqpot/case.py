"""Run one case in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from eqpot.inputs.build import describe
from eqpot.inputs.rules import define_case
from eqpot.outputs import layout
from eqpot.stages.potential import reconstruct_case
from eqpot.stages.scan import scan_case
from eqpot.threads import one_thread


@dataclass(frozen=True, eq=False)
class CaseResult:
    """What the pipeline would write for a case. A table that does not apply is None."""

    table: pd.DataFrame  # potential.csv
    summary: dict[str, Any]  # summary.json
    automatic: pd.DataFrame | None  # potential_auto.csv
    scan: pd.DataFrame | None  # scan.csv
    residuals: pd.DataFrame | None  # residuals.csv


def run_case(case: Mapping[str, Any], *, folder: str | PathLike[str] = ".") -> CaseResult:
    """Run the mapping that stands under a case's name in config.yaml. Nothing is written.

    File names are relative to `folder`. Bad input raises `InputError`.
    """
    definition = define_case(case, Path(folder))
    with one_thread():
        description = describe(definition)
        outcome = reconstruct_case(definition, description)
        scan = {layout.SCAN: scan_case(definition, description)} if "scan" in definition.spec else {}
    frames = {name: pd.DataFrame(columns) for name, columns in (outcome.tables | scan).items()}
    return CaseResult(
        table=frames[layout.POTENTIAL],
        summary=outcome.summary,
        automatic=frames.get(layout.AUTOMATIC),
        scan=frames.get(layout.SCAN),
        residuals=frames.get(layout.RESIDUALS),
    )
