"""Run the benchmarks, and write the table of each into docs/benchmarks.md."""

import argparse
import os
import re
from importlib import import_module
from pathlib import Path

from benchmarks import SUITES

# Set before numpy loads, so that eqpot and its peers all run on one thread.
for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ[variable] = "1"

PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"


def write_table(suite: str, lines: list[str]) -> None:
    """Between the suite's two marks on the page."""
    start, end = f"<!-- {suite} -->", f"<!-- /{suite} -->"
    before, _, after = re.split(f"({start}.*{end})", PAGE.read_text(encoding="utf-8"), flags=re.DOTALL)
    PAGE.write_text("\n".join([before + start, *lines, end + after]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; default: all")
    chosen = parser.parse_args().suites or SUITES
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"There is no suite {min(unknown)}. Choose from {', '.join(SUITES)}.")
    for suite in chosen:
        module = import_module(f"benchmarks.{suite}")
        lines = [f"| {' | '.join(module.HEADER)} |", f"{'|---' * len(module.HEADER)}|"]
        print(f"\n## {suite}\n", *lines, sep="\n")
        for row in module.rows():
            lines.append(f"| {' | '.join(row)} |")
            print(lines[-1], flush=True)
        write_table(suite, lines)


if __name__ == "__main__":
    main()
