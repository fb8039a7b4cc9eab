"""Imports point one way, and the package lists all that it holds."""

import ast
import graphlib
import importlib.util

from support.running import PROJECT

#: From the top down, as docs/development.md has them.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"viewer"},
    {"report", "fitting"},
    {"diagnosis"},
    {"sets"},
    {"scoring"},
    {"stages", "pipeline", "evaluation", "demo"},
    {"media", "results", "native", "calibration", "feature_files"},
    {"tables", "formatting"},
    {"files", "stage", "threads"},
    {"names", "remarks", "errors", "frames", "version", "system"},
]
FILES = {
    ".".join([*prefix, *path.relative_to(PROJECT).with_suffix("").parts]): path
    for prefix, folder in (([], "vqpipe"), (["vqpipe"], "stages"))
    for path in (PROJECT / folder).rglob("*.py")
}


def imports(module):
    """Those inside functions too."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            found |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    return found & FILES.keys()


def test_imports_point_down_and_make_no_circle():
    graph = {module: imports(module) for module in FILES if module != "vqpipe.__init__"}
    depth = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    edges = {(module.split(".")[1], other.split(".")[1]) for module in graph for other in graph[module]}
    assert ("cli", "scoring") in edges
    assert [(a, b) for a, b in edges if a != b and depth[a] >= depth[b]] == []
    assert [a for a, b in edges if b == "stages" and a != "stages"] == []
    graphlib.TopologicalSorter(graph).prepare()


def test_every_folder_is_a_package_and_so_is_installed():
    assert [path for path in FILES.values() if not path.with_name("__init__.py").exists()] == []
