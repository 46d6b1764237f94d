"""A regression job with one unknown deviation, as other tools take it."""

import ast
import csv
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any


class PowersAsCalls(ast.NodeTransformer):
    """Not every tool has an operator for a power whose exponent is unknown."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Pow):
            return node
        return ast.Call(ast.Name("power", ast.Load()), [node.left, node.right], [])


class Regression:
    def __init__(self, path: Path) -> None:
        job = tomllib.loads(path.read_text())
        ((output, error),) = job["errors"].items()
        self.logarithmic_residuals = error.get("scale") == "log"
        self.priors = {name: p["range"] if isinstance(p, dict) else p for name, p in job["parameters"].items()}
        with (path.parent / job["data"]["file"]).open() as file:
            self.rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
        self.output = output
        model = PowersAsCalls().visit(ast.parse(job["equations"].split("=")[1].strip().replace("^", "**"), mode="eval"))
        self.code = compile(ast.fix_missing_locations(model), str(path), "eval")

    def residual(self, values: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
        """`values` holds the parameters, and a row or whole columns."""
        model, measured = eval(self.code, {"__builtins__": {}, **functions, **values}), values[self.output]
        return functions["log"](model) - functions["log"](measured) if self.logarithmic_residuals else model - measured
