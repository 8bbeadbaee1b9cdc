"""Pictures, tables and the font, carried inside the page."""

import io
import json
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from PIL import Image

_TYPES = {
    ".png": "image/png",
    ".pdf": "application/pdf",
    ".csv": "text/csv",
    ".tex": "text/plain",
    ".woff2": "font/woff2",
}


class Picture(NamedTuple):
    subject: str
    uri: str
    width: int
    height: int


def data_uri(content: bytes, suffix: str) -> str:
    return f"data:{_TYPES[suffix]};base64,{b64encode(content).decode()}"


def attached(path: Path) -> str:
    return data_uri(path.read_bytes(), path.suffix)


def attached_with_units(path: Path, unit_of: Callable[[str], str | None], column: Sequence[str] = ()) -> str:
    """Return a table whose header gains units, as in `r (fm)`.

    If they differ by row, it gains that `column`.
    """
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    names = [f"{name} ({unit})" if (unit := unit_of(name)) else name for name in header.split(",")]
    lines = [",".join(names), *rows]
    if column:
        lines = [f"{line},{cell}" for line, cell in zip(lines, column, strict=True)]
    return data_uri("\n".join([*lines, ""]).encode(), ".csv")


def panels(png: Path) -> Iterator[Picture]:
    """Cut a sheet into its panels, so that a phone can stack them. Any other picture stays whole."""
    with Image.open(png) as sheet:
        if "Panels" not in sheet.info:
            yield Picture("", attached(png), *sheet.size)
            return
        for subject, box in json.loads(sheet.info["Panels"]):
            panel, content = sheet.crop(box), io.BytesIO()
            panel.save(content, format="png", compress_level=3)
            yield Picture(subject, data_uri(content.getvalue(), ".png"), *panel.size)
