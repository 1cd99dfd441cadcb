"""The command line has no import circle, and knows the detectors only by what they publish."""

import ast
from importlib import import_module
from pathlib import Path

import networkx as nx

import offkilter

SOURCE = Path(offkilter.__file__).parents[1]
METHODS = {f"offkilter.{name}" for name in ("robust", "matrix", "edgewise", "mixed", "glasso", "scan")}
NODES = [
    (".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"), node)
    for path in (SOURCE / "offkilter" / "cli").rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]
IMPORTS = [
    (module, node.module, alias.name)
    for module, node in NODES
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
]


def test_there_is_no_circle_even_of_imports_for_type_checking():
    modules = {module for module, _ in NODES}
    edges = [(module, whole if (whole := f"{of}.{name}") in modules else of) for module, of, name in IMPORTS]
    assert list(nx.simple_cycles(nx.DiGraph(edges))) == []


def test_only_published_names_and_attributes_are_used():
    for module, source, name in IMPORTS:
        if ".".join(source.split(".")[:2]) in METHODS:
            assert source in METHODS and name in import_module(source).__all__, f"{module}: {source}.{name}"
    for module, node in NODES:
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__"):
            assert ast.unparse(node.value) == "self", f"{module}: {ast.unparse(node)}"
