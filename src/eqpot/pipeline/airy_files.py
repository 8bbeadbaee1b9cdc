"""The Airy tables under results/airy/."""

from dataclasses import asdict
from pathlib import Path

from eqpot.physics.models.airy_table import AiryTable, compute_table, remember
from eqpot.results.files import read_json, write_json

PATTERN = "results/airy/n{n}_digits{digits}.json"


def write_table(n: int, digits: int) -> None:
    write_json(Path(PATTERN.format(n=n, digits=digits)), asdict(compute_table(n, digits)))


def load_tables(paths: list[str]) -> None:
    """Those of a job's inputs that are Airy tables."""
    for path in map(Path, paths):
        if path.parent == Path(PATTERN).parent:
            remember(AiryTable(**read_json(path)))
