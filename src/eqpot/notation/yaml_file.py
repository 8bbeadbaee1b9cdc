"""YAML 1.2 as plain data, with the line of every key."""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from eqpot.errors import InputError, Key
from eqpot.limits import MAX_CONFIG_BYTES, MAX_CONFIG_VALUES
from eqpot.notation.text import read_text

_STANDARD = "tag:yaml.org,2002:"
_TEXT, _MERGE = f"{_STANDARD}str", f"{_STANDARD}merge"
_DEEPEST = 20


def _line(node: Node) -> int:
    return int(node.start_mark.line) + 1


def _entries(node: Node | None) -> dict[Key, tuple[Node, Node]]:
    """Return where each key or index stands, and what it holds."""
    if isinstance(node, MappingNode):
        return {key.value: (key, value) for key, value in node.value}
    return {k: (item, item) for k, item in enumerate(node.value)} if isinstance(node, SequenceNode) else {}


@dataclass
class Document:
    path: Path
    data: Any = None
    root: Node | None = None  # the same data, with the place of each in the file

    def place(self, *path: Key) -> str:
        """Return the file, and the line of the key at `path` or of the nearest one above it."""
        node, line = self.root, 1
        for key in path:
            entries = _entries(node)
            if key not in entries and 0 in entries:  # a list of one state
                entries = _entries(entries[0][1])
            if key in entries:
                line, node = _line(entries[key][0]), entries[key][1]
        return f"{self.path}, line {line}"

    def located(self, error: InputError) -> InputError:
        return InputError(f"{self.place(*error.path)}: {error}")


def _refusal(path: Path, node: Node, reason: str) -> InputError:
    return InputError(f"{path}, line {_line(node)}: {reason}")


def _prepare_keys(mapping: MappingNode, path: Path) -> None:
    """Keep each key as it was typed, so that a case may be called 1.10, and allow several `<<`."""
    lines: dict[str, int] = {}
    merges = [(key, value) for key, value in mapping.value if key.tag == _MERGE]
    mapping.value = [(key, value) for key, value in mapping.value if key.tag != _MERGE]
    for key, _ in mapping.value:
        if not isinstance(key.value, str):
            raise _refusal(path, key, "A key must be a plain name.")
        if key.value in lines:
            reason = f"Duplicate key '{key.value}', first given on line {lines[key.value]}."
            raise _refusal(path, key, f"{reason} Remove or rename one.")
        key.tag, lines[key.value] = _TEXT, _line(key)
    if merges:
        sources = [
            one for _, own in merges for one in (own.value if isinstance(own, SequenceNode) else [own])
        ]
        mapping.value.append((merges[0][0], SequenceNode(f"{_STANDARD}seq", sources, mapping.start_mark)))


def _prepare(root: Node, path: Path, yaml: YAML) -> None:
    """Return leave nothing but names, numbers and text, in mappings and lists of a bounded size."""
    waiting, counted = [(root, 0)], count(1)
    while waiting:
        node, depth = waiting.pop()
        if next(counted) > MAX_CONFIG_VALUES or depth > _DEEPEST:
            reason = "The config is too large or too deeply nested. Does an alias repeat itself?"
            raise _refusal(path, node, reason)
        tag = str(node.tag).removeprefix(_STANDARD)
        if tag in ("timestamp", "value"):
            node.tag = _TEXT
        elif tag in ("int", "float", "bool"):
            try:
                yaml.constructor.construct_object(node)
            except (ValueError, KeyError, IndexError):
                raise _refusal(path, node, "This value cannot be read. Put it in quotes.") from None
        elif tag not in ("map", "seq", "str", "null"):
            reason = f"The tag {node.tag} is not allowed. Remove it, or put the text in quotes."
            raise _refusal(path, node, reason)
        if isinstance(node, MappingNode):
            _prepare_keys(node, path)
        waiting += [(value, depth + 1) for _, value in reversed(_entries(node).values())]


def load_yaml(path: Path) -> Document:
    return parse_yaml(read_text(path, MAX_CONFIG_BYTES), path)


def parse_yaml(text: str, path: Path) -> Document:
    yaml = YAML(typ="safe", pure=True)
    text = text.replace("\u00a0", " ")
    if other := re.search(r"^%YAML +(?!1\.[12]\b)\S+", text, re.MULTILINE):  # ruamel would fail an assertion
        line = text.count("\n", 0, other.start()) + 1
        raise InputError(f"{path}, line {line}: eqpot reads YAML 1.2, and not {other[0]}. Remove this line.")
    try:
        if (root := yaml.compose(text)) is None:
            return Document(path)
        _prepare(root, path, yaml)
        return Document(path, yaml.constructor.construct_document(root), root)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        opened = error.context_mark.line + 1 if error.context_mark else line
        context = f" ({error.context} from line {opened})" if opened != line else ""
        raise InputError(
            f"{path}, line {line}: Not valid YAML: {error.problem}{context}. Check brackets and indentation "
            "(spaces, not tabs), and put formulas in quotes."
        ) from None
    except (YAMLError, RecursionError) as error:
        reason = (
            "it is nested too deeply" if isinstance(error, RecursionError) else str(error).splitlines()[0]
        )
        raise InputError(f"{path}: Not valid YAML: {reason}.") from None
