"""A formula from a user's file. It is parsed into NumPy's own operations, and never run as code."""

import ast
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...errors import InputError, unknown
from ..values import Values

LONGEST, DEEPEST = 5000, 500
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "log2", "hypot", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "radians", "degrees")},
    **{a + name: getattr(np, "arc" + name) for a in ("a", "arc") for name in ("sin", "cos", "tan", "tan2")},
    **{name: getattr(special, name) for name in ("j0", "j1", "erf")},
    "ln": np.log,
    "lg": np.log10,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_SPELLINGS = {
    "^": "**",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
}
_ARITHMETIC = "A formula has numbers, names, + - * / **, brackets and named functions, and nothing else."

Step = np.float64 | str | np.ufunc


@dataclass(frozen=True, eq=False)
class Expression:
    """A parsed formula from a user's file. Call it with a value, or an array of them, for each of its `arguments`."""

    text: str
    arguments: tuple[str, ...]
    steps: tuple[Step, ...]  # In postfix order.

    def __call__(self, *given: Values) -> Values:
        values = dict(zip(self.arguments, given, strict=True))
        stack: list[Values] = []
        for step in self.steps:
            if isinstance(step, np.ufunc):
                stack[-step.nin :] = [step(*stack[-step.nin :])]
            else:
                stack.append(values[step] if isinstance(step, str) else float(step))
        return np.float64(stack[0]) if isinstance(stack[0], float) else stack[0]


def parse(text: str, known: Collection[str]) -> Expression:
    """Read a formula in the `known` names. `pi` is there too, unless it is one of them."""
    if len(text) > LONGEST:
        raise InputError(f"The formula has {len(text)} characters, above the limit of {LONGEST}.")
    plain = " ".join(text.translate(str.maketrans(_SPELLINGS)).split())
    if odd := re.search(r"[^\w .+\-*/(),]", plain):
        raise InputError(f'"{odd[0]}" is not arithmetic. {_ARITHMETIC}')
    # Python would take the wavelength `lambda` for a keyword, so it sees every name under a number.
    names = list(dict.fromkeys(NAME.findall(plain)))
    try:
        tree = ast.parse(NAME.sub(lambda found: f"_{names.index(found[0])}", plain), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        if not isinstance(error, SyntaxError) or "too many" in error.msg:
            raise InputError("The formula is nested too deeply.") from None
        raise InputError(f'"{plain[:60]}" is not a formula. Check its brackets, and write every * out.') from None
    steps = _Compiler(names, known).steps(tree)
    return Expression(text, tuple(dict.fromkeys(step for step in steps if isinstance(step, str))), tuple(steps))


@dataclass(frozen=True)
class _Compiler:
    names: Sequence[str]
    known: Collection[str]

    def steps(self, tree: ast.expr) -> list[Step]:
        steps: list[Step] = []
        waiting: list[tuple[ast.expr | np.ufunc, int]] = [(tree, 0)]
        while waiting:
            node, depth = waiting.pop()
            if depth > DEEPEST:
                raise InputError("The formula is nested too deeply.")
            if isinstance(node, np.ufunc):
                _append_operation(steps, node)
            elif isinstance(node, ast.Name | ast.Constant):
                steps.append(self._leaf(node))
            else:
                operation, operands = self._operation(node)
                waiting += [(operation, depth), *((operand, depth + 1) for operand in reversed(operands))]
        return steps

    def _leaf(self, node: ast.Name | ast.Constant) -> Step:
        if isinstance(node, ast.Constant):
            if not isinstance(node.value, int | float):
                raise InputError(_ARITHMETIC)
            return _finite(node.value if node.value < 1e308 else np.inf)
        name = self._name(node)
        if name not in self.known and name != "pi":
            raise InputError(unknown("name", name, self.known) if self.known else f'"{name[:60]}" is not a number.')
        return name if name in self.known else np.float64(np.pi)

    def _name(self, node: ast.Name) -> str:
        return self.names[int(node.id[1:])]

    def _operation(self, node: ast.expr) -> tuple[np.ufunc, list[ast.expr]]:
        match node:
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)], [left, right]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)], [operand]
            case ast.Call(ast.Name() as called, operands, []):
                if (name := self._name(called)) not in FUNCTIONS:
                    raise InputError(unknown("function", name, FUNCTIONS))
                if len(operands) != FUNCTIONS[name].nin:
                    raise InputError(f"{name} takes {FUNCTIONS[name].nin} in its brackets, not {len(operands)}.")
                return FUNCTIONS[name], operands
            case ast.Tuple():
                raise InputError("A comma stands only between a function's arguments. Write decimals with a point.")
        raise InputError(_ARITHMETIC)


def _append_operation(steps: list[Step], operation: np.ufunc) -> None:
    """Arithmetic on numbers alone is done here, in floating point, so 9**9**9 overflows at once."""
    operands: list[Any] = steps[-operation.nin :]
    if all(isinstance(operand, np.float64) for operand in operands):
        with np.errstate(all="ignore"):
            steps[-operation.nin :] = [_finite(operation(*operands))]
    else:
        steps.append(operation)


def _finite(number: float) -> np.float64:
    if not np.isfinite(float(number)):
        raise InputError("A number in the formula is too large, or has no value.")
    return np.float64(number)
