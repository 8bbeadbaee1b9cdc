"""The Airy tables under results/airy/."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

from eqpot.outputs.files import read_json, write_json
from eqpot.states.airy_table import AiryTable, compute_table

PATTERN = "results/airy/n{n}_digits{digits}.json"


def write_table(n: int, digits: int) -> None:
    write_json(Path(PATTERN.format(n=n, digits=digits)), asdict(compute_table(n, digits)))


@cache
def read_table(n: int, digits: int) -> AiryTable:
    return AiryTable(**read_json(Path(PATTERN.format(n=n, digits=digits))))
