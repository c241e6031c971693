"""The public names, which every later release has to keep, and their docstrings."""

import importlib
import inspect
import pkgutil
import re

import pytest

import fits
import graphkit

PUBLIC = {
    "graphkit": """CommunityDetection Formula Graph ImageSegmenter KEquipartition MVU MaxCut MaxSAT
        QUBO read_qubo
        MinBisection SparsePCA WordEmbedding find_assignment
        read_corpus read_formula read_graph read_image
        read_table""",
    "graphkit.sdp": """Elliptope EquipartitionSolution Objective Record Residues Solution
        SparsePlusLowRank Spectahedron Status minimize solve_elliptope solve_embedding
        solve_equipartition""",
    "graphkit.io": """FORMULA_FORMATS GRAPH_FORMATS QUBO_FORMATS QuadraticForm read_qubo
        TABLE_FORMATS Corpus FormatError PointTable
        read_corpus read_formula read_graph read_image read_marks read_partition read_table""",
    "graphkit.datasets": """make_block_model make_helix make_incomplete_tire make_random_formula
        make_random_graph make_s_roll make_spin_glass make_spiral make_swiss_roll make_trefoil_knot
        make_trefoil_ribbon make_twin_peaks""",
    "graphkit.plotting": """plot_communities plot_history plot_maxcut plot_maxsat plot_mvu
        plot_partition plot_qubo plot_segments plot_sparse_pca plot_words""",
    "graphkit.samplers": "SDPSampler",
    "graphkit.estimators": "",
    "graphkit.rounding": "",
}
OBJECTS = {
    name: getattr(importlib.import_module(package), name)
    for package, names in PUBLIC.items()
    for name in names.split()
}
CLASSES = [name for name, value in OBJECTS.items() if inspect.isclass(value)]


def described(docstring):
    """The names that head an entry, as in ``p, q : float``."""
    heads = re.findall(r"^(\w+(?:, \w+)*)(?: :|$)", docstring, re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


@pytest.mark.parametrize("package", PUBLIC)
def test_a_package_shows_the_intended_names_and_no_others(package):
    module, intended = importlib.import_module(package), set(PUBLIC[package].split())
    assert set(getattr(module, "__all__", ())) == intended
    shown = {name for name in (*dir(module), *vars(module)) if not name.startswith("_")}
    assert {name for name in shown if f"{package}.{name}" not in PUBLIC} == intended


def test_every_other_module_is_private():
    modules = [module.name for module in pkgutil.walk_packages(graphkit.__path__, "graphkit.")]
    assert {name for name in modules if "._" not in name} == set(PUBLIC) - {"graphkit"}


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_arguments_and_methods(name):
    kind = OBJECTS[name]
    if name not in ("Status", "Corpus"):  # Users construct neither.
        assert set(inspect.signature(kind).parameters) <= described(inspect.getdoc(kind))
    for member, value in inspect.getmembers(kind, inspect.isfunction):
        if value.__module__.startswith("graphkit") and not member.startswith("_"):
            assert inspect.getdoc(value), member


@pytest.mark.parametrize("name", fits.FITS)
def test_an_estimator_describes_what_it_fits_and_has_an_example(name):
    model, X = fits.case(name)
    fitted = {key for key in vars(model.fit(X)) if key.endswith("_") and key[0] != "_"}
    assert fitted - {"n_features_in_"} <= described(inspect.getdoc(type(model)))
    assert ">>>" in model.__doc__
