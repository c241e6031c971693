"""scikit-learn's own checks and its grid search. MVU's and SparsePCA's files run their checks."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import fits
import graphkit as gk


class SentencesFromRows(gk.WordEmbedding):
    """The checks make only matrices of numbers, so each row is turned into a sentence."""

    def fit(self, X, y=None, vocabulary=None):
        return super().fit(sentences(X))

    def fit_transform(self, X, y=None):
        return super().fit_transform(sentences(X))

    def transform(self, X):
        return super().transform(sentences(X))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


class ClausesFromRows(gk.MaxSAT):
    """Likewise, each row is turned into a clause."""

    def fit(self, X, y=None):
        return super().fit(clauses(X))

    def predict(self, X=None):
        return super().predict(None if X is None else clauses(X))

    def score(self, X, y=None):
        return super().score()


def clauses(X):
    return [[j if x > 1 else -j for j, x in enumerate(row, 1)] for row in np.asarray(X, float)]


def sentences(X):
    is_converted = isinstance(X, list) and isinstance(X[0][0], str)
    return X if is_converted else [["row", *map(str, clause)] for clause in clauses(X)]


def because(reason, checks):
    return {f"check_{check}": reason for check in checks.split()}


ROW_BY_ROW = "methods_sample_order_invariance methods_subset_invariance"
WIDTH = "n_features_in n_features_in_after_fitting"
MATRICES = (
    "complex_data estimators_empty_data_messages estimators_nan_inf fit1d fit2d_predict1d "
    "estimator_sparse_tag estimator_sparse_array estimator_sparse_matrix"
)
GRAPH = because("rows other than the fitted matrix are new nodes, placed together", ROW_BY_ROW)
IMAGE = (
    because("rows of pixels are not samples: a label depends on its neighbours", ROW_BY_ROW)
    | because("predict takes an image of any width", WIDTH)
    | because("an image's type sets its range of values, and object has none", "dtype_object")
)
TEXT = because("sentences have no fixed width", f"{WIDTH} transformer_general") | because(
    "it tests the validation of a table of numbers, and the input is text", MATRICES
)
FORMULA = (
    because("clauses have no fixed width", WIDTH)
    | because("it tests the validation of a table of numbers, and the input is clauses", MATRICES)
    | because("predict answers for the fitted formula only", f"{ROW_BY_ROW} fit_idempotent")
)
QUICK = {"bound": "basic", "n_rounds": 2, "tol": 1e-2, "refine": False}
CHECKED = [
    (gk.MaxCut(**QUICK), GRAPH),
    (
        gk.QUBO(**QUICK),
        because("predict answers for the fitted variables only", f"{ROW_BY_ROW} fit_idempotent"),
    ),
    (gk.MinBisection(**QUICK), GRAPH),
    (gk.KEquipartition(**QUICK), GRAPH),
    (gk.CommunityDetection(**QUICK), GRAPH),
    (gk.CommunityDetection(n_communities=2, model="sbm", p=0.5, q=0.1, **QUICK), GRAPH),
    (gk.ImageSegmenter(**QUICK), IMAGE),
    (SentencesFromRows(n_components=2, min_count=1), TEXT),
    (ClausesFromRows(**QUICK), FORMULA),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("model", "cannot_apply"), CHECKED, ids=lambda v: type(v).__name__)
def test_the_estimator_checks_pass_but_for_those_that_cannot_apply(model, cannot_apply):
    results = check_estimator(
        model, expected_failed_checks=cannot_apply, on_fail=None, on_skip=None
    )
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}
    assert sum(r["status"] == "passed" for r in results) > 20


@pytest.mark.parametrize("name", ["MaxCut", "MinBisection", "KEquipartition", "CommunityDetection"])
def test_a_grid_search_holds_out_nodes(name):
    model, X = fits.case(name)
    search = GridSearchCV(
        model.set_params(**QUICK), {"n_rounds": [1, 8]}, cv=2, error_score="raise"
    )
    assert np.isfinite(search.fit(X).cv_results_["mean_test_score"]).all()
    assert len(search.best_estimator_.labels_) == X.shape[0]


def test_a_grid_search_on_the_whole_graph_prefers_the_better_cut():
    model, X = fits.case("MaxCut")
    whole = [(np.arange(X.shape[0]),) * 2]
    search = GridSearchCV(model, {"refine": [False, True]}, cv=whole).fit(X)
    assert search.best_params_ == {"refine": True}
    assert search.best_score_ == search.best_estimator_.objective_


@pytest.mark.parametrize("name", ["MVU", "SparsePCA", "WordEmbedding"])
def test_a_grid_search_tunes_a_transformer_in_a_pipeline(name):
    model, X = fits.case(name)
    X = X[:60]
    grid = {f"{name.lower()}__n_components": [1, 2]}
    halves = [(np.arange(0, 60, 2), np.arange(1, 60, 2))]
    pipeline = make_pipeline(model, LogisticRegression())
    search = GridSearchCV(pipeline, grid, cv=halves, error_score="raise").fit(X, np.arange(60) < 30)
    assert search.best_estimator_[0].transform(X).shape == (60, *search.best_params_.values())
