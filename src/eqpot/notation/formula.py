"""Formulas that users write. They are checked against a whitelist and walked, never passed to eval."""

import ast
import operator
import re
from collections.abc import Collection, Mapping
from functools import lru_cache, reduce
from itertools import accumulate
from typing import Any

import numpy as np
from simpleeval import SimpleEval

from eqpot.arithmetic import DOUBLE, FUNCTIONS, Arithmetic
from eqpot.errors import InputError, suggest
from eqpot.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH

# Every name gets this prefix before parsing, so that `lambda` is a name like any other.
_PREFIX = "_"
_NAME_OR_NUMBER = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[^\W\d]\w*")
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "\u2212": "-", "\u00d7": "*", "\u00b7": "*", "\u00b2": "**2", "\u00b3": "**3", "\u03c0": "pi"}
)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_NODES = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.Name, ast.Constant, ast.Load, *_OPERATORS)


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


def _names(node: ast.AST) -> set[str]:
    called = {call.func for call in ast.walk(node) if isinstance(call, ast.Call)}
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and n not in called}


def names_in(text: str) -> set[str]:
    """The variables and parameters that a formula uses."""
    return _names(parse(text))


class _Evaluator(SimpleEval):
    def __init__(self, xp: Arithmetic, values: Mapping[str, Any]) -> None:
        super().__init__(operators=_OPERATORS, functions={}, names=values)
        self.xp = xp
        self.nodes = {
            ast.BinOp: self._eval_binop,
            ast.UnaryOp: self._eval_unaryop,
            ast.Name: lambda node: values[node.id],
            ast.Constant: lambda node: xp.number(node.value),
            ast.Compare: self._compare,
            ast.Call: self._call,
        }

    def _compare(self, node: ast.Compare) -> Any:
        """1 where a chain such as a < r < b holds and 0 elsewhere, point by point."""
        sides = [self._eval(side) for side in (node.left, *node.comparators)]
        tests = (_OPERATORS[type(op)](a, b) for op, a, b in zip(node.ops, sides, sides[1:], strict=False))
        return reduce(operator.mul, tests, self.xp.number(1))

    def _call(self, node: Any) -> Any:
        name = node.func.id
        if name == "where" and self.xp.precise:  # the other branch may divide by zero
            return self._eval(node.args[1 if self._eval(node.args[0]) else 2])
        return getattr(self.xp, name)(*map(self._eval, node.args))


class Formula:
    """A function of `variables`, in that order."""

    def __init__(
        self, text: str, variables: Collection[str], constants: Mapping[str, Any], xp: Arithmetic = DOUBLE
    ) -> None:
        self.text, self.variables, self.constants, self.xp = text, tuple(variables), constants, xp
        self._tree = parse(text)
        known = [*variables, *constants]
        for name in sorted(_names(self._tree) - set(known)):
            hint = f"Write {name}(...)." if name in FUNCTIONS else suggest(name, known)
            raise _refuse(text, f"the name '{name}' is unknown. {hint} Your own names go under `parameters`.")
        if not xp.precise:
            self._check_constants(self._tree)
            self(*(np.ones(1) for _ in variables))  # special functions check their orders

    def _check_constants(self, node: ast.expr) -> None:
        """Refuse a part such as 9**9**9 or 1/0, which would silently turn the rest into 0 or NaN."""
        children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "where":
            children = node.args[:1]
        for child in filter(lambda child: isinstance(child, ast.expr), children):
            self._check_constants(child)  # type: ignore[arg-type]
        if not _names(node) & set(self.variables) and not np.isfinite(self._evaluate(node, self.constants)):
            raise _refuse(self.text, "a part of it is too large, divides by zero or has no real value.")

    def _evaluate(self, node: ast.expr, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            try:
                return _Evaluator(self.xp, values).eval(self.text, previously_parsed=node)
            except ZeroDivisionError:  # mpmath raises where numpy gives inf
                return self.xp.number(np.nan)

    def __call__(self, *arguments: Any) -> Any:
        if self.xp.precise:
            arguments = tuple(self.xp.number(0) + argument for argument in arguments)
        return self._evaluate(
            self._tree, {**self.constants, **dict(zip(self.variables, arguments, strict=True))}
        )
