"""YAML 1.2 as plain data, with the line of every key."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from eqpot.errors import InputError, Key
from eqpot.limits import MAX_CONFIG_BYTES, MAX_CONFIG_VALUES
from eqpot.notation.text import read_text

_STANDARD = "tag:yaml.org,2002:"
_DEEPEST = 20


@dataclass
class Document:
    path: Path
    data: Any = None
    lines: dict[tuple[Key, ...], int] = field(default_factory=dict)

    def place(self, *path: Key) -> str:
        """The file, and the line of the key at `path` or of the nearest one above it."""
        known: tuple[Key, ...] = ()
        for key in path:
            if (*known, key) in self.lines:
                known = (*known, key)
            elif (*known, 0, key) in self.lines:  # a list of one state
                known = (*known, 0, key)
        return f"{self.path}, line {self.lines.get(known, 1)}"

    def located(self, error: InputError) -> InputError:
        return InputError(f"{self.place(*error.path)}: {error}")


class _Reader:
    def __init__(self, document: Document, yaml: YAML) -> None:
        self.document, self.yaml, self.count = document, yaml, 0

    def _refuse(self, node: Node, reason: str) -> InputError:
        return InputError(f"{self.document.path}, line {node.start_mark.line + 1}: {reason}")

    def _entries(self, node: Node, depth: int) -> dict[str, tuple[Node, Node]]:
        """A mapping's keys and values, with those that `<<` merges in."""
        self._count(node, depth)
        if not isinstance(node, MappingNode):
            raise self._refuse(node, "Only a mapping can be merged with <<.")
        own: dict[str, tuple[Node, Node]] = {}
        merged: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            if not isinstance(key.value, str):
                raise self._refuse(key, "A key must be a plain name.")
            if key.value == "<<":
                for source in value.value if isinstance(value, SequenceNode) else [value]:
                    merged = self._entries(source, depth + 1) | merged
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                raise self._refuse(
                    key, f"Duplicate key '{key.value}', first given on line {first}. Remove or rename one."
                )
            else:
                own[key.value] = key, value
        return merged | own

    def _count(self, node: Node, depth: int) -> None:
        self.count += 1
        if self.count > MAX_CONFIG_VALUES or depth > _DEEPEST:
            raise self._refuse(
                node, "The config is too large or too deeply nested. Does an alias repeat itself?"
            )

    def read(self, node: Node, path: tuple[Key, ...]) -> Any:
        self._count(node, len(path))
        tag = str(node.tag).removeprefix(_STANDARD)
        if isinstance(node, MappingNode) and tag == "map":
            entries = self._entries(node, len(path))
            self.document.lines |= {
                (*path, name): key.start_mark.line + 1 for name, (key, _) in entries.items()
            }
            return {name: self.read(value, (*path, name)) for name, (_, value) in entries.items()}
        if isinstance(node, SequenceNode) and tag == "seq":
            self.document.lines |= {(*path, k): item.start_mark.line + 1 for k, item in enumerate(node.value)}
            return [self.read(item, (*path, k)) for k, item in enumerate(node.value)]
        if tag in ("str", "timestamp", "value") and isinstance(node.value, str):
            return node.value
        if tag not in ("int", "float", "bool", "null"):
            raise self._refuse(
                node, f"The tag {node.tag} is not allowed. Remove it, or put the text in quotes."
            )
        try:
            return self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            raise self._refuse(node, "This value cannot be read. Put it in quotes.") from None


def load_yaml(path: Path) -> Document:
    text = read_text(path, MAX_CONFIG_BYTES).replace("\u00a0", " ")
    document, yaml = Document(path), YAML(typ="safe", pure=True)
    try:
        root = yaml.compose(text)
        document.data = None if root is None else _Reader(document, yaml).read(root, ())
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
    return document
