import os
import pickle
import signal
import time

import joblib
import networkx as nx
import numpy as np
import pytest

from graphkit import CommunityDetection, MaxCut
from graphkit._runtime._budget import running
from graphkit._runtime._restarts import run_restarts


def test_a_budget_keeps_its_deadline_across_pickling():
    with running(1000) as budget:
        assert pickle.loads(pickle.dumps(budget)).remaining == pytest.approx(1000, abs=30)
        budget.interrupt()
        assert pickle.loads(pickle.dumps(budget)).exhausted


@pytest.mark.parametrize("estimator", [MaxCut, CommunityDetection])
def test_dask_gives_the_answer_that_threads_give(cluster, estimator):
    graph, model = nx.gnm_random_graph(80, 300, seed=0), estimator(n_jobs=2, random_state=0)
    on_threads = model.fit_predict(graph)
    with joblib.parallel_config(backend="dask", client=cluster):
        np.testing.assert_array_equal(model.fit_predict(graph), on_threads)


def test_restarts_run_on_the_workers_and_outlive_one_that_is_killed(cluster, tmp_path):
    home = os.getpid()

    def search(restart):
        assert os.getpid() != home
        try:
            (tmp_path / "killed").touch(exist_ok=False)
        except FileExistsError:
            time.sleep(0.1)
            return os.getpid(), restart.rng.random()
        os.kill(os.getpid(), signal.SIGKILL)

    with running(None) as budget, joblib.parallel_config(backend="dask", client=cluster):
        processes, draws = zip(
            *run_restarts(search, 4, np.random.default_rng(0), budget), strict=True
        )
    assert home not in processes and len(set(draws)) == 4
