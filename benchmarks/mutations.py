"""Seeded one-line mutations of the formulas and judges, and how many of them fail a quick test."""

import ast
import os
import queue
import random
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
# Each can be set in the environment, as in MUTATIONS_COUNT=20. PATHS is a regular expression.
DEFAULTS = {"COUNT": "100", "SEED": "0", "WORKERS": "2", "PATHS": ""}
MUTATED = (  # patterns of the modules under cellctl
    *("regulation/**/*", "chassis/judging/*", "chassis/road_load", "gas/judging/*", "gas/sustaining", "sdk/checks"),
    *("procedures/*/judge", "procedures/*/judge/*", "procedures/electric_range/sustaining"),
    *("procedures/type1/particulates", "procedures/type1/coefficient"),
    *("archive/verdict", "archive/timing", "archive/folder"),
)
COPIED = ("cellctl", "drivers", "simulators", "configs", "tests")
STORED_RUNS = "tests/archive/test_format_1.py"
JUDGES_FOLDERS = ("tests/archive", "tests/chassis", "tests/gas", "tests/procedures")
QUICK_FOLDERS = ("tests/regulation", *JUDGES_FOLDERS, "tests/config")
# These simulate whole runs, or start other processes.
SLOW = re.compile(r"test_(run|faults|stopping|late_shifts|odd_cells|verdicts|entering|process)\.py")
_GUARD = 1e-6  # a literal this small, added or subtracted, only absorbs binary rounding
_PATIENCE = 3  # times the unmutated run, after which a mutant is taken to hang
_SWAPS: dict[type[ast.AST], tuple[str, str]] = {
    ast.Add: ("+", "-"),
    ast.Sub: ("-", "+"),
    ast.Mult: ("*", "/"),
    ast.Div: ("/", "*"),
    ast.Lt: ("<", ">"),
    ast.Gt: (">", "<"),
    ast.LtE: ("<=", ">="),
    ast.GtE: (">=", "<="),
    ast.Eq: ("==", "!="),
    ast.NotEq: ("!=", "=="),
    ast.And: ("and", "or"),
    ast.Or: ("or", "and"),
}
_OPPOSITES = {"min": "max", "minimum": "maximum", "argmin": "argmax", "nanmin": "nanmax", "nanargmin": "nanargmax"}
_OPPOSITES |= {high: low for low, high in _OPPOSITES.items()}

Place = tuple[int, int]  # a line from 1, and a column in UTF-8 bytes, as `ast` counts them


class Mutation(NamedTuple):
    path: str
    line: int
    column: int
    old: str
    new: str

    def applied(self, source: bytes) -> bytes:
        lines = source.splitlines(keepends=True)
        text = lines[self.line - 1]
        lines[self.line - 1] = text[: self.column] + self.new.encode() + text[self.column + len(self.old) :]
        return b"".join(lines)

    def described(self, source: bytes) -> str:
        changed = self.applied(source).splitlines()[self.line - 1].decode().strip()
        return f"{self.path}:{self.line}: {self.old} -> {self.new or 'nothing'}: {changed}"


def _start(node: ast.expr) -> Place:
    return node.lineno, node.col_offset


def _end(node: ast.expr) -> Place:
    return node.end_lineno or 0, node.end_col_offset or 0


def _number(node: ast.AST) -> float | None:
    value = node.value if isinstance(node, ast.Constant) else None
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _guards(node: ast.AST) -> list[ast.expr]:
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)):
        return []
    return [side for side in (node.left, node.right) if 0 < (_number(side) or 0) <= _GUARD]


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All but annotations, f-strings, asserts and rounding guards. A plain string holds no site anyway."""
    if isinstance(node, ast.JoinedStr | ast.Assert):
        return
    yield node
    left_out = [getattr(node, "annotation", None), getattr(node, "returns", None), *_guards(node)]
    for child in ast.iter_child_nodes(node):
        if child not in left_out:
            yield from _nodes(child)


def _operators(node: ast.AST) -> list[tuple[ast.AST, ast.expr, ast.expr]]:
    """Each with the operands that it stands between."""
    if isinstance(node, ast.BinOp) and not _guards(node):
        return [(node.op, node.left, node.right)]
    if isinstance(node, ast.AugAssign):
        return [(node.op, node.target, node.value)]
    if isinstance(node, ast.BoolOp):
        return [(node.op, *pair) for pair in pairwise(node.values)]
    if isinstance(node, ast.Compare):
        return [(op, *pair) for op, pair in zip(node.ops, pairwise([node.left, *node.comparators]), strict=True)]
    return []


def _find(lines: list[bytes], word: str, after: Place, before: Place) -> Place:
    """`ast` gives an operator no position. Only brackets and comments share the room between its operands."""
    for line in range(after[0], before[0] + 1):
        first = after[1] if line == after[0] else 0
        room = lines[line - 1][first : before[1] if line == before[0] else None].partition(b"#")[0]
        if (column := room.find(word.encode())) >= 0:
            return line, first + column
    raise ValueError(f"no {word} after line {after[0]}")


def sites(path: str, source: bytes) -> Iterator[Mutation]:
    lines = source.splitlines()
    for node in _nodes(ast.parse(source)):
        for operator, left, right in _operators(node):
            if swap := _SWAPS.get(type(operator)):
                yield Mutation(path, *_find(lines, swap[0], _end(left), _start(right)), *swap)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            yield Mutation(path, *_start(node), "not", "")
        elif isinstance(node, ast.Name) and node.id in ("min", "max"):
            yield Mutation(path, *_start(node), node.id, _OPPOSITES[node.id])
        elif isinstance(node, ast.Attribute) and node.attr in _OPPOSITES:
            line, column = _end(node)
            yield Mutation(path, line, column - len(node.attr), node.attr, _OPPOSITES[node.attr])
        elif isinstance(node, ast.Constant) and (value := _number(node)) is not None:
            written = lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode()
            yield Mutation(path, *_start(node), written, repr(2 * value if value else value + 1))


def all_sites(tree: Path, pattern: str) -> list[Mutation]:
    paths = sorted(path.relative_to(tree).as_posix() for each in MUTATED for path in tree.glob(f"cellctl/{each}.py"))
    return [site for path in paths if re.search(pattern, path) for site in sites(path, (tree / path).read_bytes())]


def quick_tests(tree: Path, mutated: str = "") -> list[str]:
    """Those most likely to notice a change in that module come first."""
    module = Path(mutated)
    is_judge = not mutated.startswith("cellctl/regulation")
    own_folder = "/".join(["tests", *module.parent.parts[1 : 3 if "procedures" in module.parts else 2], ""])

    def rank(test: str) -> int:
        if test == STORED_RUNS:
            return 3 if is_judge else 5
        if not test.startswith(JUDGES_FOLDERS if is_judge else own_folder):
            return 6
        if test.startswith(own_folder) and test.endswith(f"_{module.name}"):
            return 1
        return 2 if re.search(rf"\b{module.stem}\b", (tree / test).read_text("utf-8")) else 4

    found = (path for folder in QUICK_FOLDERS for path in sorted((tree / folder).rglob("test_*.py")))
    return sorted((path.relative_to(tree).as_posix() for path in found if not SLOW.fullmatch(path.name)), key=rank)


def _pytest(tree: Path, tests: list[str], limit_s: float | None, write_caches: bool) -> tuple[bool, str]:
    """Whether they pass in time, and what pytest printed."""
    unset = ("CELLCTL_REFERENCE_DATA", "PYTEST_ADDOPTS", "PYTHONPYCACHEPREFIX", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    environment |= {"PYTHONPATH": str(tree), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment |= {} if write_caches else {"PYTHONDONTWRITEBYTECODE": "1"}
    options = ["-x", "-q", "-p", "no:cacheprovider", "--tb=line", f"--basetemp={tree / 'scratch'}"]
    try:
        done = subprocess.run(
            [sys.executable, "-m", "pytest", *options, *tests],
            cwd=tree,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=limit_s,
        )
    except subprocess.TimeoutExpired:
        return False, "out of time"
    return done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")


def survives(tree: Path, mutation: Mutation, limit_s: float) -> bool:
    """A cache is checked only by its source's size and second, so the module's is removed and none is written."""
    path = tree / mutation.path
    source = path.read_bytes()
    for cache in path.parent.glob(f"__pycache__/{path.stem}.*"):
        cache.unlink()
    path.write_bytes(mutation.applied(source))
    likeliest, *rest = quick_tests(tree, mutation.path)
    try:  # the likeliest alone first, since collecting them all takes longer than most need to fail
        return all(_pytest(tree, tests, limit_s, write_caches=False)[0] for tests in ([likeliest], rest))
    finally:
        path.write_bytes(source)


def main(folder: Path) -> None:
    chosen = {key: os.environ.get(f"MUTATIONS_{key}", default) for key, default in DEFAULTS.items()}
    first, *others = trees = [folder / f"tree-{index}" for index in range(max(int(chosen["WORKERS"]), 1))]
    for name in COPIED:
        shutil.copytree(ROOT / name, first / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", first)
    if not (found := all_sites(first, chosen["PATHS"])):
        raise SystemExit(f"MUTATIONS_PATHS: {chosen['PATHS']!r} matches no file with anything to mutate.")
    drawn = sorted(random.Random(int(chosen["SEED"])).sample(found, min(int(chosen["COUNT"]), len(found))))

    start_s = time.monotonic()
    passed, printed = _pytest(first, quick_tests(first), None, write_caches=True)
    if not passed:
        raise SystemExit(f"The tests fail without any mutation:\n{printed}")
    unmutated_s = time.monotonic() - start_s
    for tree in others:
        shutil.copytree(first, tree, ignore=shutil.ignore_patterns("scratch"))  # with the times, so the caches hold
    idle = queue.SimpleQueue[Path]()
    for tree in trees:
        idle.put(tree)

    def one(mutation: Mutation) -> bool:
        tree = idle.get()
        try:
            return survives(tree, mutation, _PATIENCE * unmutated_s)
        finally:
            idle.put(tree)

    survivors = 0
    with ThreadPoolExecutor(len(trees)) as pool:
        for mutation, survived in zip(drawn, pool.map(one, drawn), strict=True):
            if survived:
                survivors += 1
                print(f"  survived: {mutation.described((ROOT / mutation.path).read_bytes())}", flush=True)
    print(
        f"  {len(drawn) - survivors} of {len(drawn)} mutations fail a test (seed {chosen['SEED']}, "
        f"{len(found)} sites); {time.monotonic() - start_s:.0f} s in all, {unmutated_s:.0f} s unmutated"
    )
