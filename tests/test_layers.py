"""Imports point one way, and the command uses the public interface only."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "sdp": set(),
    "rounding": set(),
    "io": set(),
    "_words": set(),
    "_imaging": {"rounding"},
    "datasets": set(),
    "plotting": {"estimators", "_imaging"},
    "estimators": {"sdp", "rounding", "io", "_imaging", "_words"},
}


def imports_under(folder, pattern="**/*.py"):
    for path in folder.glob(pattern):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    modules = list(imports_under(ROOT / "graphkit" / layer))
    layers = {module[1] for module in modules if module[0] == "graphkit"} & set(MAY_IMPORT)
    assert layers - {layer} <= MAY_IMPORT[layer]
    assert any(module[0] == "matplotlib" for module in modules) == (layer == "plotting")
    assert not any(module[0] == "graphkit_cli" for module in modules)


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in ROOT.glob("graphkit/*/__init__.py")} == set(MAY_IMPORT)


def test_the_shared_parts_import_no_layer():
    modules = list(imports_under(ROOT / "graphkit", "_[!_]*.py"))
    used = {module[1] for module in modules if module[0] == "graphkit"}
    assert used and not used & set(MAY_IMPORT)


@pytest.mark.parametrize("layer", ["sdp", "rounding", "io"])
def test_no_estimator_framework_reaches_below_the_estimators(layer):
    used = {".".join(m) for m in imports_under(ROOT / "graphkit" / layer) if m[0] == "sklearn"}
    assert used <= {"sklearn.exceptions.ConvergenceWarning"}


def test_the_command_imports_nothing_private():
    used = [module for module in imports_under(ROOT / "apps") if module[0] == "graphkit"]
    private = [module for module in used if any(part.startswith("_") for part in module)]
    assert used and private == [["graphkit", "__version__"]]
