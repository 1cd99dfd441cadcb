"""The direction of imports, as docs/architecture.md states it."""

import ast
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

from studies.common.sources import imports

SRC = Path(__file__).parents[1] / "src"
METHODS = {"matrix", "edgewise", "mixed", "glasso", "scan"}
BASE = {"core", "columns", "compat"}
MAY_IMPORT = {
    "core": {"compat"},
    "columns": {"core"},
    "compat": BASE | METHODS | {"robust", "io"},
    "robust": BASE,
    **dict.fromkeys(METHODS, BASE | {"robust"}),
    **dict.fromkeys(("io", "plots", "examples"), BASE | METHODS | {"robust", "__init__"}),
    "cli": BASE | METHODS | {"robust", "io", "plots", "examples", "__init__"},
    "__init__": BASE | METHODS | {"robust"},
    "__main__": {"cli"},
}


def layer(path):
    return Path(path.relative_to(SRC).parts[1]).stem


def project_imports(path):
    return [
        (module, alias)
        for module, alias in imports(path, SRC)
        if module.split(".")[0] in ("offkilter", "studies")
    ]


def inside_plot_methods(tree):
    plots = [
        node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name.startswith("plot")
    ]
    return {node.module for plot in plots for node in ast.walk(plot) if isinstance(node, ast.ImportFrom)}


@pytest.mark.parametrize("name", sorted(MAY_IMPORT))
def test_the_library_imports_downwards(name):
    files = [path for path in (SRC / "offkilter").rglob("*.py") if layer(path) == name]
    assert files
    for path in files:
        tree = ast.parse(path.read_text())
        at_top = {node.module for node in tree.body if isinstance(node, ast.ImportFrom)}
        lazy = inside_plot_methods(tree) - at_top
        for module, _ in project_imports(path):
            package, target, *_ = [*module.split("."), "__init__"]
            assert package == "offkilter", f"{path} imports {module}"
            assert target in MAY_IMPORT[name] | {name} or (target == "plots" and module in lazy), (
                f"{path}: {module}"
            )


def test_every_part_of_the_library_has_a_layer():
    assert {layer(path) for path in (SRC / "offkilter").rglob("*.py")} == set(MAY_IMPORT)


def test_no_module_of_the_library_is_on_an_import_circle():
    """Imports inside functions count too. A package's own ``__init__`` only gathers names."""
    modules = {
        ".".join(path.relative_to(SRC).with_suffix("").parts): path for path in SRC.glob("offkilter/**/*.py")
    }
    graph = nx.DiGraph()
    for name, path in modules.items():
        tree = ast.parse(path.read_text("utf-8"))
        for_types = {
            inner
            for node in ast.walk(tree)
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
            for inner in ast.walk(node)
        }
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node not in for_types:
                for alias in node.names:
                    targets = (f"{node.module}.{alias.name}", node.module, f"{node.module}.__init__")
                    graph.add_edges_from(
                        (name, target) for target in [t for t in targets if t in modules][:1]
                    )
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_studies_use_the_public_api_and_not_each_other():
    for path in (SRC / "studies").rglob("*.py"):
        for module, alias in project_imports(path):
            package, target, *deeper = [*module.split("."), None]
            if package == "studies":
                assert target in ("common", layer(path)), f"{path} imports {module}"
            elif target in METHODS | {"robust", None} and alias:
                assert not any(deeper), f"{path} imports {module}"
                assert alias.name in import_module(module).__all__, f"{path} imports {module}.{alias.name}"


def test_numerical_code_neither_prints_nor_touches_files():
    forbidden = {"print", "open", "read_text", "write_text", "read_csv", "to_csv", "load", "loadtxt", "save"}
    for path in (SRC / "offkilter").rglob("*.py"):
        if layer(path) in METHODS | {"core", "columns", "robust"}:
            calls = [
                node.func for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)
            ]
            assert (
                not {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls} & forbidden
            ), path
