"""Imports point one way, and things are found by their names."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import skshrink

LAYERS = [
    *("_runtime", "_formulas", "_eigen", "_input", "_gaps", "_noise", "_basis"),
    *("_prior", "_shrinkage", "_estimators", "theory", "metrics", "plotting"),
    *("_files", "_command", "__main__"),
]
ROOT, TESTS = Path(skshrink.__file__).parent, Path(__file__).parent
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in PATHS.items()}


def imports(name, nodes):
    """Yield the package's modules that these statements of a module import."""
    package = f"skshrink.{name}".rpartition(".")[0]
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.level:
            whole = resolve_name("." * node.level + (node.module or ""), package)
            for each in node.names:
                within = f"{whole}.{each.name}".removeprefix("skshrink.")
                parent = within.rpartition(".")[0]
                found = {within, f"{within}.__init__"} & set(PATHS)
                found = found or {parent, f"{parent}.__init__"} & set(PATHS)
                assert found or each.name == "__version__", (name, within)
                yield from found


def test_no_module_imports_a_later_stage():
    edges = {
        (name.split(".")[0], imported.split(".")[0])
        for name, tree in TREES.items()
        for imported in imports(name, ast.walk(tree))
    }
    assert ("_estimators", "_shrinkage") in edges
    for importer, imported in edges:
        assert LAYERS.index(imported) <= LAYERS.index(importer), (importer, imported)


def test_no_modules_import_each_other():
    graph = {}
    for name, tree in TREES.items():  # A function may import what is optional.
        for_types = (y for x in tree.body if isinstance(x, ast.If) for y in x.body)
        graph[name] = set(imports(name, [*tree.body, *for_types]))
    order = list(TopologicalSorter(graph).static_order())  # It raises at a cycle.
    assert order.index("_estimators.errors") < order.index("_estimators.fit")


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_test_is_named_after_its_module():
    def plain(path, root):
        name = path.relative_to(root).with_suffix("").as_posix()
        return re.sub(r"/__init__$|(^|/)(test_|_)", r"\1", name)

    modules = {plain(path, ROOT) for path in PATHS.values()}
    tests = {plain(path, TESTS) for path in TESTS.rglob("test_*.py")}
    assert tests - modules == {"architecture", "readme", "training"}
