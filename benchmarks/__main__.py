"""Run the benchmarks, and print each as a Markdown table."""

import argparse
import os
from importlib import import_module

# Set before numpy loads, so that eqpot and its peers all run on one thread.
for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ[variable] = "1"

SUITES = (
    "accuracy",
    "textbook",
    "real_files",
    "ordinary_tables",
    "salpeter",
    "calibration",
    "noise",
    "faults",
    "bases",
    "fits",
    "starts",
    "predictions",
    "lattices",
    "momentum",
    "channels",
    "speed",
    "pipeline",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; default: all")
    chosen = parser.parse_args().suites or SUITES
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"There is no suite {min(unknown)}. Choose from {', '.join(SUITES)}.")
    for suite in chosen:
        module = import_module(f"benchmarks.{suite}")
        print(f"\n## {suite}\n\n| {' | '.join(module.HEADER)} |\n{'|---' * len(module.HEADER)}|")
        for row in module.rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
