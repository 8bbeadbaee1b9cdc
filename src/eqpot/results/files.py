"""The one writer of result files, and their readers. A file is written whole or not at all."""

import csv
import json
import math
import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

from eqpot.results import ownership

Columns = dict[str, Any]  # a table, as named arrays or lists
Files = dict[str, Any]  # by name, the content of each file that a stage makes


def _csv(columns: Mapping[str, Any]) -> bytes:
    """Write numbers at full precision. One that is not finite leaves its cell empty."""
    lists = [column.tolist() if hasattr(column, "tolist") else column for column in columns.values()]
    writer = csv.writer(text := StringIO(), lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*lists, strict=True):
        writer.writerow("" if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row)
    return text.getvalue().encode()


def _npy(array: Any) -> bytes:
    import numpy as np

    np.save(buffer := BytesIO(), array)
    return buffer.getvalue()


def _npz(arrays: Mapping[str, Any]) -> bytes:
    import numpy as np

    np.savez(buffer := BytesIO(), **arrays)
    return buffer.getvalue()


def _json(data: Any) -> bytes:
    return f"{json.dumps(data, indent=1, allow_nan=False)}\n".encode()


_FORMATS: dict[str, Callable[[Any], bytes]] = {".csv": _csv, ".json": _json, ".npy": _npy, ".npz": _npz}


def encoded(name: str, content: Any) -> Iterable[bytes]:
    """Return a file's bytes, in parts.

    `content` is bytes, an iterator of them, or data for the name's format.

    Libraries write only into memory, as some of them hide a full disk behind an error of their own.
    """
    if isinstance(content, Iterator):
        return content
    return [content if isinstance(content, bytes) else _FORMATS[Path(name).suffix](content)]


@contextmanager
def _staged(path: Path, parts: Iterable[bytes]) -> Iterator[Path]:
    """Yield a scratch file with these bytes, which takes the place of `path` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        try:
            with scratch.open("wb") as file:
                file.writelines(parts)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_unrecorded(path: Path, content: bytes) -> None:
    """Write a file that is no result, such as a log. The caller must know that the path is free."""
    with _staged(path, [content]):
        pass


def write_files(
    folder: Path, files: Files, outdated: Iterable[str] = (), inputs: Container[str] = ()
) -> None:
    """Write results, or raise an InputError if a file that eqpot may not replace is in the way.

    An earlier result's files are removed, and so are those named `outdated`, once all new ones are ready.
    So the folder never holds parts of both, and keeps the earlier result if the disk is full.
    """
    ownership.check_replaceable((folder / name for name in files), inputs)
    with ExitStack() as stack:
        scratches = {
            folder / name: stack.enter_context(_staged(folder / name, encoded(name, content)))
            for name, content in files.items()
        }
        remove_files([folder / name for name in {*files, *outdated}], inputs)
        for path, scratch in scratches.items():
            ownership.record(path, scratch)


def remove_files(paths: Iterable[Path], inputs: Container[str]) -> None:
    """Delete those of these results that nobody can miss. The others stay, and count as the user's."""
    for path in paths:
        if path.is_file():
            ownership.start_record(path.parent)  # while the signatures that rest on this file still hold
            if not ownership.is_input(path, inputs) and (ownership.is_own(path) or _copy_of(path).exists()):
                path.unlink(missing_ok=True)
        ownership.forget(path)


def _copy_of(path: Path) -> Path:
    return path.with_stem(f"{path.stem}.edited-{ownership.checksum(path)!s:.8}")


def keep_copy(path: Path) -> Path:
    """Copy an edited result to a name beside it that depends on its content. Returns that path."""
    if not (copy := _copy_of(path)).exists():
        write_unrecorded(copy, path.read_bytes())
    return copy


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def read_arrays(path: Path) -> dict[str, Any]:
    import numpy as np

    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def read_rows(path: Path) -> Sequence[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_numbers(path: Path) -> Columns:
    """Return a table of numbers and truth values, as arrays."""
    import numpy as np  # the report needs none, and starts faster without it

    cells = {"": math.nan, "True": 1.0, "False": 0.0}
    with path.open(encoding="utf-8", newline="") as file:  # streamed: a table may have a million rows
        names = next(rows := csv.reader(file))
        values = np.fromiter((cells[c] if c in cells else float(c) for row in rows for c in row), float)
    columns = dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
    return {name: column > 0 if name == "trusted" else column for name, column in columns.items()}
