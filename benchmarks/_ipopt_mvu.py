"""The route of Pulkkinen's report: IPOPT at rank 1, 2, ... until the eigenvalue test passes."""

from time import process_time

import casadi
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh


def unfold_with_ipopt(edges, lengths, tol: float, limit: float) -> tuple[float, float, bool]:
    """Seconds, the trace, and whether the gap closed. Building the models is not timed."""
    m, n, unit = len(edges), edges.max() + 1, np.mean(lengths**2)
    limits = lengths**2 / unit
    rows = np.repeat(np.arange(m), 2)
    incidence = sp.csc_matrix((np.tile([1.0, -1.0], m), (rows, edges.ravel())), shape=(m, n))
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (n, 1)) * np.sqrt(limits.min())
    weights, seconds = np.zeros(m), 0.0
    while True:
        rank = points.shape[1]
        solver = _model(incidence, rank, limit - seconds)
        started = process_time()
        result = solver(
            x0=points.ravel("F"),
            lam_g0=np.r_[weights, np.zeros(rank)],
            lbg=np.r_[np.full(m, -np.inf), np.zeros(rank)],
            ubg=np.r_[limits, np.zeros(rank)],
        )
        points = np.array(result["x"]).reshape((n, rank), order="F")
        weights = np.maximum(np.array(result["lam_g"]).ravel()[:m], 0)
        trace = np.sum(points**2)
        if seconds + process_time() - started >= limit:
            return limit, trace * unit, False
        values, vectors = eigsh(incidence.T @ sp.diags(weights) @ incidence, k=2, sigma=-0.01)
        seconds += process_time() - started
        if weights @ limits <= values.max() * trace * (1 + tol):
            return seconds, trace * unit, True
        points = np.c_[points, 0.1 * vectors[:, values.argmax()]]


def _model(incidence, rank: int, seconds: float):
    y = casadi.MX.sym("y", incidence.shape[1], rank)
    squares = casadi.sum2(casadi.mtimes(casadi.DM(incidence), y) ** 2)
    constraints = casadi.vertcat(squares, casadi.sum1(y).T)
    problem = {"x": casadi.vec(y), "f": -casadi.sumsqr(y), "g": constraints}
    options = {
        "tol": 1e-5,
        "mu_strategy": "adaptive",
        "warm_start_init_point": "yes" if rank > 1 else "no",
        "max_cpu_time": max(seconds, 0.01),
        "print_level": 0,
        "sb": "yes",
    }
    return casadi.nlpsol("mvu", "ipopt", problem, {"ipopt": options, "print_time": False})
