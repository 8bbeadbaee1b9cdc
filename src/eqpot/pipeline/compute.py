"""The work of the rules that compute. Each public function has the name of its rule."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from eqpot import layout
from eqpot.config.case import Case, evaluate_case
from eqpot.config.keys import CaseKeys
from eqpot.errors import InputError
from eqpot.paper.evidence import paper_tables
from eqpot.physics.models.airy_table import AiryTable, compute_table, remember
from eqpot.pipeline.processes import Job
from eqpot.results.files import read_arrays, read_json, write_files
from eqpot.results.sweep_table import sweep_table
from eqpot.stages.potential import potential_stage
from eqpot.stages.predict import predict_stage
from eqpot.stages.scan import scan_stage
from eqpot.stages.state import state_stage


def _load_airy_tables(paths: list[Path]) -> None:
    for path in paths:
        remember(AiryTable(**read_json(path)))


@contextmanager
def _case_of(job: Job) -> Iterator[Case]:
    _load_airy_tables(job.input.airy)
    case = evaluate_case(CaseKeys.read(job.params.case), Path(job.params.folder))
    for path in case.inputs:
        if str(path) not in job.params.data:  # it matches a pattern
            raise InputError(f"{path} has appeared since the run began. Run again.")
    with case.in_its_units():
        yield case.with_adjustment()


def _log_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def airy(job: Job) -> None:
    """Compute one table of Airy integrals."""
    path = job.output.table
    write_files(path.parent, {path.name: asdict(compute_table(*job.params.n_and_digits))})


def state(job: Job) -> None:
    """Solve or read a case's states, and sample them."""
    with _case_of(job) as case:
        write_files(job.output.state.parent, state_stage(case))


def potential(job: Job) -> None:
    """Invert a case's states. A rule's outputs are fixed, so a file that does not apply gets no rows."""
    with _case_of(job) as case:
        _, files = potential_stage(case, read_json(job.input.state), to_store=True)
    _log_warnings(files[layout.SUMMARY]["warnings"])
    write_files(job.output.table.parent, layout.WITHOUT_ROWS | files)


def scan(job: Job) -> None:
    """Scan delta against h."""
    with _case_of(job) as case:
        write_files(job.output.table.parent, scan_stage(case, read_json(job.input.state)))


def predict(job: Job) -> None:
    """Predict from a case's potential."""
    with _case_of(job) as case:
        files = predict_stage(case, read_arrays(job.input.draws))
    _log_warnings(files[layout.PREDICTION_WARNINGS]["warnings"])
    write_files(job.output.table.parent, files)


def sweep(job: Job) -> None:
    """Gather the points of a sweep into one table."""
    points = job.params.sweep["points"]
    failed = [point for point in points if f"cases/{point}" in job.failures]
    path = job.output.table
    write_files(path.parent, {path.name: sweep_table(points, job.input.summaries[0].parents[1], failed)})


def claims(job: Job) -> None:
    """Check the paper's claims, and tabulate the evidence."""
    _load_airy_tables(job.input.airy)
    write_files(job.output.claims.parent, paper_tables())
