"""The pipeline's speed on two cores, against the time that Python takes to start."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

HEADER = "Work", "eqpot", "Against", "Ratio", "Target"
BASELINE = sys.executable, "-c", "import numpy, scipy.linalg, pandas, matplotlib.pyplot"
EQPOT = str(Path(sys.executable).with_name("eqpot"))
RUN = EQPOT, "run", "--cores", "2"


# A small go-between, as a process would otherwise inherit this one's peak memory.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _measure(command: tuple[str, ...], folder: str) -> tuple[float, float]:
    """Seconds, and the MB of the largest process."""
    took, peak = map(
        float, subprocess.check_output([sys.executable, "-c", _WATCHER, *command], cwd=folder).split()
    )
    return took, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _many(count: int) -> tuple[float, float]:
    cases = {
        f"case_{k}": {
            "kinematics": {"kind": "nonrelativistic", "mu": 0.5 + k / 200},
            "potential": "0.2*r - 0.4/r",
            "state": {"n": k % 4, "l": k % 5},
        }
        for k in range(count)
    }
    with TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"cases": cases}))
        return _measure(RUN, folder)


def rows() -> Iterator[tuple[str, ...]]:
    starts, fresh, again = [], [], []
    for _ in range(3):
        with TemporaryDirectory() as folder:
            _measure((EQPOT, "init"), folder)
            starts += [_measure(BASELINE, folder)[0] for _ in range(3)]
            fresh.append(_measure(RUN, folder)[0])
            # ho_2s is the dearest case to edit: it has a scan, and is in two figures.
            config = Path(folder, "config.yaml")
            before, name, after = config.read_text().partition("ho_2s:")
            config.write_text(before + name + after.replace("mu: 0.70", "mu: 0.75", 1))
            again.append(_measure(RUN, folder)[0])
    start = median(starts)
    for work, times, target in (
        ("The default pipeline", fresh, 25),
        ("A rerun after editing a case", again, 8),
    ):
        took = median(times)
        yield work, f"{took:.1f} s", f"imports: {start:.2f} s", f"{took / start:.1f}", f"at most {target}"
    (few, _), (many, memory) = _many(20), _many(200)
    yield "200 cases", f"{many:.0f} s", f"20 cases: {few:.1f} s", f"{many / few:.1f}", "at most 11"
    yield "The largest process with 200 cases", f"{memory:.0f} MB", "", "", "at most 500 MB"
