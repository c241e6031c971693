"""Imports point one way, a task is entered by its front door, and the command uses public names."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "_runtime": set(),
    "sdp": {"_runtime"},
    "rounding": {"_runtime"},
    "io": {"_runtime"},
    "datasets": {"_runtime"},
    "plotting": {"_runtime", "estimators"},
    "estimators": {"_runtime", "sdp", "rounding", "io"},
}
TASKS = {
    *("_communities", "_equipartition", "_maxcut", "_maxsat", "_mvu", "_qubo", "_segmenter"),
    *("_sparse_pca", "_word_embedding"),
}


def imports_under(folder, pattern="**/*.py"):
    for path in folder.glob(pattern):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


def task_imports(folder, pattern="**/*.py"):
    """Each starts with the task's name."""
    modules = (m[2:] for m in imports_under(folder, pattern) if m[:2] == ["graphkit", "estimators"])
    return [module for module in modules if module[0] in TASKS]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    modules = list(imports_under(ROOT / "graphkit" / layer))
    layers = {module[1] for module in modules if module[0] == "graphkit"} & set(MAY_IMPORT)
    assert layers - {layer} <= MAY_IMPORT[layer]
    assert any(module[0] == "matplotlib" for module in modules) == (layer == "plotting")
    assert not any(module[0] == "graphkit_cli" for module in modules)


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in ROOT.glob("graphkit/*/__init__.py")} == set(MAY_IMPORT)
    folders = {path.parent.name for path in ROOT.glob("graphkit/estimators/*/__init__.py")}
    assert folders == TASKS | {"_inputs"}


def test_the_input_types_import_only_the_runtime():
    modules = list(imports_under(ROOT / "graphkit", "_[!_]*.py"))
    assert {m[1] for m in modules if m[0] == "graphkit"} & set(MAY_IMPORT) == {"_runtime"}


def test_tasks_use_each_other_through_their_folders_and_never_in_a_circle():
    uses = {}
    for task in TASKS:
        modules = [m for m in task_imports(ROOT / "graphkit/estimators" / task) if m[0] != task]
        assert not [m for m in modules if any(part.startswith("_") for part in m[1:])]
        uses[task] = {module[0] for module in modules}
    assert uses["_qubo"] == {"_maxcut"}
    assert len(list(graphlib.TopologicalSorter(uses).static_order())) == len(TASKS)
    assert all(not m[1].startswith("_") for m in task_imports(ROOT / "graphkit/plotting"))


@pytest.mark.parametrize("shared", ["_base.py", "_cuts.py", "_inputs/*.py"])
def test_what_tasks_share_imports_no_task(shared):
    assert not task_imports(ROOT / "graphkit/estimators", shared)


@pytest.mark.parametrize("layer", ["_runtime", "sdp", "rounding", "io"])
def test_no_estimator_framework_reaches_below_the_estimators(layer):
    used = {".".join(m) for m in imports_under(ROOT / "graphkit" / layer) if m[0] == "sklearn"}
    assert used <= {"sklearn.exceptions.ConvergenceWarning"}


def test_the_command_imports_nothing_private():
    used = [module for module in imports_under(ROOT / "apps") if module[0] == "graphkit"]
    private = {".".join(m) for m in used if any(part.startswith("_") for part in m)}
    assert used and private == {"graphkit.__version__"}
