"""Write result files whole or not at all, and read them back."""

import csv
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Columns = dict[str, Any]  # a table, as named arrays or lists
Files = dict[str, Any]  # by name, the content of each file that a stage makes


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, data: Any) -> None:
    write_text(path, json.dumps(data, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_csv(path: Path, columns: Mapping[str, Any]) -> None:
    """Numbers at full precision; one that is not finite leaves its cell empty."""
    lists = [column.tolist() if hasattr(column, "tolist") else column for column in columns.values()]
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*lists, strict=True):
            writer.writerow(
                "" if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row
            )


def write_npy(path: Path, array: Any) -> None:
    import numpy as np

    with replacing(path) as scratch, scratch.open("wb") as file:
        np.save(file, array)


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    import numpy as np

    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_arrays(path: Path) -> dict[str, Any]:
    import numpy as np

    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def write_files(folder: Path, files: Files) -> None:
    for name, content in files.items():
        _WRITERS[Path(name).suffix](folder / name, content)


_WRITERS = {".csv": write_csv, ".json": write_json, ".npy": write_npy, ".npz": write_arrays}


def read_rows(path: Path) -> Sequence[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_numbers(path: Path) -> Columns:
    """A table of numbers and truth values, as arrays."""
    import numpy as np  # the report needs none, and starts faster without it

    cells = {"": math.nan, "True": 1.0, "False": 0.0}
    with path.open(encoding="utf-8", newline="") as file:  # streamed: a table may have a million rows
        names = next(rows := csv.reader(file))
        values = np.fromiter((cells[c] if c in cells else float(c) for row in rows for c in row), float)
    columns = dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
    return {name: column > 0 if name == "trusted" else column for name, column in columns.items()}
