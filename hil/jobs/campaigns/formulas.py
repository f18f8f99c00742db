"""Formulas in a campaign: arithmetic on random draws. They are parsed and walked, never run."""

import ast
import inspect
import zlib
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.random import Generator

from fsw.models.rotations import from_roll_pitch_yaw, inverse_matrix
from hil.formats.scenario.diagnosis import suggestion
from hil.formats.scenario.tables import Path, join_key, shortened

_LONGEST, _MOST_NUMBERS = 500, 256
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.Gt: np.greater,
    ast.Eq: np.equal,
}


class BadFormula(ValueError):
    """Its text starts with the formula's key."""


def _numbers(value: Any) -> Any:
    if (array := np.asarray(value)).dtype.kind not in "biuf":
        raise ValueError(f"{value!r:.40} is not a number")
    return array.astype(float)


def _shape(count: Any) -> int | None:
    if count is not None and count not in range(1, _MOST_NUMBERS + 1):
        raise ValueError(f"a count must be a whole number from 1 to {_MOST_NUMBERS}")
    return None if count is None else int(count)


def _direction(random: Generator) -> Any:
    vector = random.standard_normal(3)
    return vector / np.linalg.norm(vector)


def _choice(random: Generator, first: Any, *others: Any) -> Any:
    return (first, *others)[random.integers(1 + len(others))]


def _tensor(moments: Any, angles_deg: Any) -> Any:
    if np.shape(moments) != (3,) or np.shape(angles_deg) != (3,):
        raise ValueError("tensor takes three moments and three angles")
    axes = np.array(inverse_matrix(from_roll_pitch_yaw(_numbers(angles_deg).tolist())))
    tensor = axes.T @ np.diag(_numbers(moments)) @ axes
    return (tensor + tensor.T) / 2


def _extreme(pick: np.ufunc) -> Callable[..., Any]:
    """Of one array's numbers, or of several values, number by number."""
    return lambda first, *others: (
        reduce(pick, map(_numbers, others), _numbers(first))
        if others
        else pick.reduce(_numbers(first), axis=None)
    )


RANDOM_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "uniform": lambda random, low, high, count=None: random.uniform(low, high, _shape(count)),
    "log_uniform": lambda random, low, high, count=None: np.exp(
        random.uniform(np.log(_numbers(low)), np.log(_numbers(high)), _shape(count))
    ),
    "normal": lambda random, sigma, count=None: random.normal(0, sigma, _shape(count)),
    "sign": lambda random, count=None: random.choice([-1.0, 1.0], _shape(count)),
    "integer": lambda random, low, high: random.integers(low, high, endpoint=True),
    "direction": _direction,
    "choice": _choice,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "sum": lambda values: np.sum(_numbers(values)),
    "exp": lambda value: np.exp(_numbers(value)),
    "radians": lambda angle_deg: np.radians(_numbers(angle_deg)),
    "sin": lambda angle_deg: np.sin(np.radians(_numbers(angle_deg))),
    "cos": lambda angle_deg: np.cos(np.radians(_numbers(angle_deg))),
    "asin": lambda value: np.degrees(np.arcsin(_numbers(value))),
    "tensor": _tensor,
    "days_after": lambda time, days: datetime.fromisoformat(str(time)) + timedelta(days=days),
}


def _call(name: str, arguments: list[Any], random: Generator) -> Any:
    known = RANDOM_FUNCTIONS | FUNCTIONS
    if name not in known:
        raise ValueError(f"no function {name}{suggestion(name, known)}")
    given = [random, *arguments] if name in RANDOM_FUNCTIONS else arguments
    try:
        return known[name](*given)
    except TypeError:
        takes = [each for each in inspect.signature(known[name]).parameters if each != "random"]
        raise ValueError(f"wrong arguments for {name}({', '.join(takes)})") from None


def _walk(node: ast.expr, names: Mapping[str, Any], random: Generator) -> Any:
    def of(child: ast.expr) -> Any:
        return _walk(child, names, random)

    value: Any
    match node:
        case ast.Constant(value=int() | float() | str() as constant):
            value = constant
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(f"no earlier draw is called {name}{suggestion(name, names)}")
            value = names[name]
        case ast.List(elts=items):
            value = [of(item) for item in items]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            value = _OPERATORS[type(op)](_numbers(of(operand)))
        case (
            ast.BinOp(left=left, op=op, right=right)
            | ast.Compare(left=left, ops=[op], comparators=[right])
        ) if type(op) in _OPERATORS:
            value = _OPERATORS[type(op)](_numbers(of(left)), _numbers(of(right)))
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            if np.ndim(condition := _numbers(of(test))):
                raise ValueError("if needs one condition, not an array of them")
            value = of(body if condition else otherwise)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            value = _call(name, [of(each) for each in arguments], random)
        case _:
            raise ValueError(f"a formula cannot hold {shortened(ast.unparse(node))}")
    if np.size(value) > _MOST_NUMBERS:
        raise ValueError(f"an array has over {_MOST_NUMBERS} numbers")
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


@lru_cache(1024)
def _parse(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise ValueError(f"a formula is longer than the limit of {_LONGEST} characters")
    try:
        return ast.parse(" ".join(text.split()), mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"not a formula: {error.msg}") from None


def stream(seeds: Sequence[int], path: Path) -> Generator:
    """Each key has its own, so that an edit to one leaves the others' draws as they were."""
    return np.random.default_rng([*seeds, zlib.crc32(join_key(path).encode())])


def filled(value: Any, path: Path, names: Mapping[str, Any], seeds: Sequence[int]) -> Any:
    """A copy in which each text that starts with `=` is worked out."""
    if isinstance(value, dict):
        return {key: filled(item, [*path, key], names, seeds) for key, item in value.items()}
    if isinstance(value, list):
        return [filled(item, [*path, at], names, seeds) for at, item in enumerate(value)]
    if not (isinstance(value, str) and value.startswith("=")):
        return value
    try:
        with np.errstate(all="raise", under="ignore"):
            return _walk(_parse(value[1:]), names, stream(seeds, path))
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadFormula(f"{join_key(path)}: {error}") from None
