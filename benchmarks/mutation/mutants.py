"""Compiles modules so that each of their mutants can be switched on at run time.

A mutant is one small change to the body of a function:

- a condition, or a comparison used as a value, is always true or always false;
- an operand of `and` or `or` is dropped;
- a statement is deleted: a call, a `raise`, or an assignment to an attribute or an element;
- `+` and `-`, `*` and `/`, or `min` and `max` change places.

While no mutant is on, the code notes which ones would have given another value. A test that makes
no such note of a mutant cannot kill it, and need not be run against it.
"""

import ast
import builtins
import operator
import sys
from collections import namedtuple
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

import numpy as np

Mutant = namedtuple("Mutant", "path line change")

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_SWAPS = {
    "+": (operator.add, operator.sub),
    "-": (operator.sub, operator.add),
    "*": (operator.mul, operator.truediv),
    "/": (operator.truediv, operator.mul),
    "min": (min, max),
    "max": (max, min),
}


class Switch:
    """Holds all mutants by number. The compiled code calls its methods."""

    def __init__(self):
        self.mutants = []
        self.active = None
        self.noted = set()

    def force(self, if_true, if_false, value):
        """Return the value, unless the mutant is on that makes it the opposite."""
        if getattr(value, "ndim", 0):  # A comparison of arrays has a result for each element.
            self.noted |= {if_true, if_false}
            is_on = self.active in (if_true, if_false)
            return np.full(value.shape, self.active == if_true) if is_on else value
        number = if_false if value else if_true
        self.noted.add(number)
        return not value if number == self.active else value

    def keeps(self, number):
        """Return whether a statement is to be executed."""
        self.noted.add(number)
        return number != self.active

    def swap(self, number, name, *arguments, **keywords):
        """Apply an operator, or its opposite if the mutant is on."""
        self.noted.add(number)
        return _SWAPS[name][number == self.active](*arguments, **keywords)


class _Instrumenter(ast.NodeTransformer):
    def __init__(self, switch, path):
        self._switch, self._path = switch, path
        self._is_in_function = False

    def visit(self, node):
        if isinstance(node, ast.FunctionDef):
            outer, self._is_in_function = self._is_in_function, True
            node.body = [self.visit(statement) for statement in node.body]
            self._is_in_function = outer
            return node
        if isinstance(node, ast.Assert):
            return node
        if not self._is_in_function:
            return self.generic_visit(node)
        if isinstance(node, ast.If | ast.While | ast.IfExp):
            node.test.is_condition = True
        elif isinstance(node, ast.comprehension):
            for condition in node.ifs:
                condition.is_condition = True
        elif isinstance(node, ast.BoolOp):
            for operand in node.values:
                operand.neutral = isinstance(node.op, ast.And)
        text = ast.unparse(node)
        return self._mutated(self.generic_visit(node), text)

    def _mutated(self, node, text):
        if _is_deletable(node):
            keeps = _call("keeps", self._add(node, f"delete `{text}`"))
            return ast.If(keeps, [node], [])
        result = node
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            name = _OPERATORS[type(node.op)]
            number = self._add(node, f"swap {name} in `{text}`")
            result = _call("swap", number, ast.Constant(name), node.left, node.right)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in _SWAPS:
            number = self._add(node, f"swap {node.func.id} in `{text}`")
            result = _call("swap", number, ast.Constant(node.func.id), *node.args)
            result.keywords = node.keywords
        if values := _forced_values(node):
            numbers = [
                self._add(node, f"`{text}` is {value}") if value in values else ast.Constant(-1)
                for value in (True, False)
            ]
            result = _call("force", *numbers, result)
        return result

    def _add(self, node, change):
        self._switch.mutants.append(Mutant(self._path, node.lineno, change))
        return ast.Constant(len(self._switch.mutants) - 1)


def _forced_values(node):
    if isinstance(node, ast.Constant):
        return ()
    if hasattr(node, "neutral"):
        return (node.neutral,)
    if hasattr(node, "is_condition") or isinstance(node, ast.Compare):
        return (True, False)
    return ()


def _is_deletable(node):
    if isinstance(node, ast.Assign):
        return not any(isinstance(target, ast.Name) for target in node.targets) and any(
            isinstance(part, ast.Attribute | ast.Subscript)
            for target in node.targets
            for part in ast.walk(target)
        )
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Call | ast.Yield)
    return isinstance(node, ast.Raise | ast.AugAssign | ast.Break | ast.Continue)


def _call(method, *arguments):
    function = ast.Attribute(ast.Name("_switch", ast.Load()), method, ast.Load())
    return ast.Call(function, list(arguments), [])


def install(files):
    """Instrument these source files, have `import` use the result, and return the switch."""
    builtins._switch = switch = Switch()
    compiled = {}
    for path in files:
        tree = _Instrumenter(switch, str(path)).visit(ast.parse(path.read_text()))
        compiled[path.resolve()] = compile(ast.fix_missing_locations(tree), path, "exec")

    class Loader(SourceFileLoader):
        def get_code(self, name):
            return compiled[Path(self.path).resolve()]

    class Finder(PathFinder):
        @classmethod
        def find_spec(cls, name, path=None, target=None):
            spec = super().find_spec(name, path, target) if name.startswith("aoi_") else None
            if spec and spec.origin and Path(spec.origin).resolve() in compiled:
                spec.loader = Loader(name, spec.origin)
                return spec
            return None

    sys.meta_path.insert(0, Finder)
    return switch
