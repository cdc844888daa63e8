"""Finds a forgotten `yield from` before a lab's own steps by reading its code. For cellctl's, see sdk/slips.py."""

import ast
import contextlib
from collections.abc import Iterator
from pathlib import Path

from cellctl.errors import InputError


def refuse_unrun_steps(files: list[Path]) -> None:
    """A call that only makes a generator, where the result is dropped, yielded or tested, does nothing."""
    trees = {}
    for file in files:
        with contextlib.suppress(SyntaxError):  # in a file that nothing loads
            trees[file] = ast.parse(file.read_bytes())
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    in_classes = {member for node in nodes if isinstance(node, ast.ClassDef) for member in node.body}
    defined = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    functions = _only_generators([node for node in defined if node not in in_classes])
    methods = _only_generators([node for node in defined if node in in_classes])
    for file, tree in trees.items():
        for call in _calls_that_are_not_run(tree):
            named = call.func
            if (isinstance(named, ast.Name) and named.id in functions) or (
                isinstance(named, ast.Attribute) and named.attr in methods
            ):
                raise InputError(
                    f"skips a step: {ast.unparse(named)} in line {call.lineno} of {file.name} lacks `yield from`"
                )


def _only_generators(functions: list[ast.FunctionDef]) -> set[str]:
    """The names that mean nothing else. A decorator may make something else of one."""
    others = {node.name for node in functions if node.decorator_list or not _yields(node)}
    return {node.name for node in functions} - others


def _yields(node: ast.AST) -> bool:
    own = (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.FunctionDef | ast.Lambda))
    return any(isinstance(child, ast.Yield | ast.YieldFrom) or _yields(child) for child in own)


def _calls_that_are_not_run(tree: ast.AST) -> Iterator[ast.Call]:
    for node in ast.walk(tree):
        part: ast.expr | None = None
        if isinstance(node, ast.Expr | ast.Yield):
            part = node.value
        elif isinstance(node, ast.If | ast.While | ast.Assert):
            part = node.test
        elif isinstance(node, ast.UnaryOp):
            part = node.operand
        if isinstance(part, ast.Call):
            yield part
