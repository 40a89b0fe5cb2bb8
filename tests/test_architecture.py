"""Imports point one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import skshrink

LAYERS = [
    *(
        "_runtime",
        "_formulas",
        "_eigen",
        "_input",
        "_gaps",
        "_noise",
        "_basis",
        "_prior",
    ),
    *("_shrinkage", "_estimators", "theory", "metrics", "plotting"),
    *("_files", "_command", "__main__"),
]


def test_no_module_imports_a_later_stage():
    root, edges = Path(skshrink.__file__).parent, set()
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        parts = path.relative_to(root).with_suffix("").parts
        package = ".".join(["skshrink", *parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = resolve_name("." * node.level + (node.module or ""), package)
                edges |= {
                    (parts[0], f"{module}.{each.name}".split(".")[1])
                    for each in node.names
                }
    assert ("_estimators", "_shrinkage") in edges
    for importer, imported in edges - {("_command", "__version__")}:
        assert LAYERS.index(imported) <= LAYERS.index(importer), (importer, imported)
