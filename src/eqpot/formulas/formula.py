"""Formulas that users write. They are checked against a whitelist and walked, never passed to eval."""

import ast
import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from eqpot.errors import InputError, suggest
from eqpot.formulas.arithmetic import DOUBLE, FUNCTIONS, Arithmetic
from eqpot.formulas.sound import SoundEvaluation
from eqpot.formulas.steps import ConstantsIn, program_of, steps_of
from eqpot.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH

# Every name gets this prefix before parsing, so that `lambda` is a name like any other.
_PREFIX = "_"
_NAME_OR_NUMBER = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[^\W\d]\w*")
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "\u2212": "-", "\u00d7": "*", "\u00b7": "*", "\u00b2": "**2", "\u00b3": "**3", "\u03c0": "pi"}
)
_SIGNS = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd, ast.Lt, ast.LtE, ast.Gt, ast.GtE
_NODES = ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.Name, ast.Constant, ast.Load, *_SIGNS


def _refuse(text: str, reason: str) -> InputError:
    return InputError(f"In the formula '{text if len(text) < 70 else text[:60] + '...'}': {reason}")


def _check(node: ast.AST, text: str) -> None:
    if isinstance(node, ast.Attribute):
        raise _refuse(text, "an attribute (a name after a dot) is not allowed. Write exp(r), not np.exp(r).")
    if isinstance(node, ast.Tuple):
        raise _refuse(text, "a comma stands outside a function. Write decimals with a point: 0.7.")
    if not isinstance(node, _NODES) or (isinstance(node, ast.Constant) and type(node.value) is not float):
        raise _refuse(text, "only numbers, names, functions, + - * / ^ and < <= > >= are allowed.")
    if isinstance(node, ast.Call):
        if not isinstance(node.func, ast.Name):
            if isinstance(node.func, ast.Attribute):
                _check(node.func, text)
            raise _refuse(text, "a * is missing before a bracket.")
        name = node.func.id.removeprefix(_PREFIX)
        if name not in FUNCTIONS:
            raise _refuse(
                text, f"'{name}' is not a known function. Is a * missing? {suggest(name, FUNCTIONS)}"
            )
        if len(node.args) not in (counts := FUNCTIONS[name].arguments):
            raise _refuse(text, f"{name} takes {' or '.join(map(str, counts))} argument(s).")


def _syntax_tree(text: str) -> ast.expr:
    def token(match: re.Match[str]) -> str:
        # Numbers become floats here, so that no power is ever taken in unbounded integers.
        return f" {float(match[0])!r} ".replace("inf", "1e999") if match["number"] else _PREFIX + match[0]

    source = _NAME_OR_NUMBER.sub(token, " ".join(text.translate(_TYPOGRAPHY).split())).strip()
    too_deep = _refuse(text, f"it is nested more than {MAX_FORMULA_DEPTH} deep. Simplify it.")
    open_brackets = accumulate({"(": 1, ")": -1}.get(character, 0) for character in source)
    longest_run_of_signs = max(map(len, re.findall(r"[-+]+", source.replace(" ", ""))), default=0)
    if max([longest_run_of_signs, *open_brackets]) > MAX_FORMULA_DEPTH:
        raise too_deep
    try:
        return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError):
        raise _refuse(
            text, "it cannot be read. Check its brackets, and write products with *: 2*r."
        ) from None


@lru_cache(maxsize=512)
def parse(text: str) -> ast.expr:
    """The checked tree, of BinOp, UnaryOp, Compare, Call, Name and Constant (a float) nodes.

    It is shared between callers, so do not change it. A sum of n terms is n levels deep, which may be more
    than a recursive walk can bear.
    """
    if len(text) > MAX_FORMULA_LENGTH:
        raise _refuse(text, f"it is longer than {MAX_FORMULA_LENGTH} characters.")
    if "#" in text:
        raise _refuse(text, "a # is not allowed. Put comments outside the quotes.")
    tree = _syntax_tree(text)
    for node in ast.walk(tree):  # parents come before their children
        _check(node, text)
        if isinstance(node, ast.Name):
            node.id = node.id.removeprefix(_PREFIX)
    return tree


def names_in(text: str) -> set[str]:
    """The variables and parameters that a formula uses."""
    return {step.name for step in steps_of(parse(text)) if step.name}


class Formula:
    """A function of `variables`, in that order.

    Where it cancels, it needs its constants to more digits. `constants_in` gives them in any arithmetic;
    without it, each is taken as the decimal that it prints as.
    """

    def __init__(
        self,
        text: str,
        variables: Collection[str],
        constants: Mapping[str, Any],
        xp: Arithmetic = DOUBLE,
        constants_in: ConstantsIn | None = None,
    ) -> None:
        self.text, self.variables, self.xp = text, tuple(variables), xp
        self._program = program_of(parse(text), self.variables)
        known = [*variables, *constants]
        for name in sorted(names_in(text) - set(known)):
            hint = f"Write {name}(...)." if name in FUNCTIONS else suggest(name, known)
            raise _refuse(text, f"the name '{name}' is unknown. {hint} Your own names go under `parameters`.")
        self.constants = {name: constants[name] for name in names_in(text) - set(variables)}
        if xp.precise or constants_in is None:
            constants_in = self._as_given
        self._on_arrays = SoundEvaluation(self._program, self.constants, constants_in)
        with np.errstate(all="ignore"):
            self._check_constant_parts()

    def _as_given(self, xp: Arithmetic) -> Mapping[str, Any]:
        if self.xp.precise:
            return self.constants
        return {name: xp.pi if name == "pi" else xp.number(value) for name, value in self.constants.items()}

    def _check_constant_parts(self) -> None:
        """Refuse a part such as 9**9**9 or 1/0, which would silently turn the rest into 0 or NaN.

        A factor may pass the largest double, as gamma(200) does in a normalisation; the whole may not.
        """
        parts = self._on_arrays.constant_parts(np.float64)
        for index, part in enumerate(parts):
            if part is None or math.isfinite(part.value) or index not in self._program.always_used:
                continue
            if index == len(parts) - 1 or not np.isfinite(self._on_arrays.precise_part(index)):
                raise _refuse(self.text, "a part of it is too large, divides by zero or has no real value.")

    def __call__(self, *arguments: Any) -> Any:
        if self.xp.precise:
            return self._in_mpmath(arguments)
        if not arguments:
            return np.float64(self._on_arrays.constant_parts(np.float64)[-1].value)
        points = np.array(np.broadcast_arrays(*arguments) if len(arguments) > 1 else arguments)
        points = points.astype(np.promote_types(points.dtype, float), copy=False)
        with np.errstate(all="ignore"):
            return self._on_arrays(points.reshape(len(arguments), -1)).reshape(points.shape[1:])[()]

    def _in_mpmath(self, arguments: tuple[Any, ...]) -> Any:
        zero = self.xp.number(0)
        names = {**self.constants, **dict(zip(self.variables, arguments, strict=True))}
        results: list[Any] = []
        for step in self._program.steps:
            if step.operands:
                results.append(getattr(self.xp, step.operation)(*(results[k] for k in step.operands)))
            else:
                results.append(zero + names[step.name] if step.name else self.xp.number(step.number))
        return results[-1]
