"""Imports run one way: from a later layer to an earlier one, and never in a circle."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import firmware_py
from firmware_py import api

ROOT = Path(firmware_py.__file__).parent.parent
LAYERS = [
    *("kernels", "base", "files", "forward", "patterns", "model", "recon", "hardware", "sim"),
    *("store", "preprocess", "acquire", "imaging", "inputs", "diagnosis", "worker", "camera"),
    *("service", "evaluation", "cli", "api", "__main__"),
]
"""Every package and every top-level module. Each may import only those before it."""


def modules(root=ROOT):
    paths = [*root.glob("firmware_py/**/*.py"), *root.glob("kernels/*.py")]
    names = (".".join(path.relative_to(root).with_suffix("").parts) for path in paths)
    return {name.removesuffix(".__init__"): path for name, path in zip(names, paths, strict=True)}


def import_graph(root=ROOT):
    """What each module imports of ours, also inside functions and for typing alone."""
    known = modules(root)

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                for alias in node.names:
                    child = f"{node.module}.{alias.name}"
                    yield child if child in known else node.module

    return {name: set(imported(path)) & known.keys() for name, path in known.items()}


def layer_of(module):
    return module.removeprefix("firmware_py.").partition(".")[0]


def backward_imports(graph):
    rank = {layer: place for place, layer in enumerate(["firmware_py", *LAYERS])}
    return [
        f"{module} imports {other}"
        for module, others in graph.items()
        for other in others
        if rank[layer_of(other)] > rank[layer_of(module)]
    ]


def check_no_circle(graph):
    graphlib.TopologicalSorter(graph).prepare()


def test_the_layers_are_exactly_the_packages_and_top_level_modules():
    assert {layer_of(module) for module in modules()} == {"firmware_py", *LAYERS}


def test_no_module_imports_a_later_layer():
    assert backward_imports(import_graph()) == []


def test_preprocess_imports_no_solver():
    graph = import_graph()
    imported = set().union(*(graph[name] for name in graph if layer_of(name) == "preprocess"))
    assert "recon" not in map(layer_of, imported)


def test_only_patterns_asks_which_kind_a_plan_is():
    trees = {name: ast.parse(path.read_text()) for name, path in modules().items()}
    classes = [n for tree in trees.values() for n in tree.body if isinstance(n, ast.ClassDef)]
    kinds = {"Plan"}
    for _ in range(3):
        kinds |= {each.name for each in classes if kinds & set(map(ast.unparse, each.bases))}
    assert {"Raster", "WalshPlan"} < kinds
    asks = re.compile(
        rf"is_multiplexed|(isinstance|issubclass)\(([\w.]*plan\b|.*\b({'|'.join(kinds)})\b)"
    )
    outside = [name for name in trees if layer_of(name) != "patterns"]
    assert [name for name in outside if asks.search(ast.unparse(trees[name]))] == []


def test_no_two_public_classes_share_a_name():
    texts = (path.read_text() for path in modules().values())
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class ([A-Z]\w*)", text))
    names.subtract(api.__all__)  # These wrap the class of the same name.
    assert [name for name, count in names.items() if count > 1] == []


def test_no_modules_import_each_other_in_a_circle():
    check_no_circle(import_graph())


def test_both_checks_catch_an_import_that_hides_in_a_function(tmp_path):
    (tmp_path / "firmware_py").mkdir()
    (tmp_path / "firmware_py/base.py").write_text("def f():\n    from firmware_py import cli")
    (tmp_path / "firmware_py/cli.py").write_text("import firmware_py.base")
    graph = import_graph(tmp_path)
    assert backward_imports(graph) == ["firmware_py.base imports firmware_py.cli"]
    with pytest.raises(graphlib.CycleError):
        check_no_circle(graph)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("firmware_py.api, firmware_py.camera.local, firmware_py.cli.commands.serve", "numba"),
        ("firmware_py.service.web.server", "numba"),
        ("firmware_py.service.web.server, firmware_py.cli.commands.inspect", "matplotlib"),
        ("firmware_py.cli.commands.evaluate", "matplotlib"),
    ],
)
def test_heavy_libraries_load_only_where_they_are_needed(module, heavy):
    code = f"import sys, {module}; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
