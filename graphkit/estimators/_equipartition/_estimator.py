"""Minimum bisection, and its form for k parts."""

from typing import Any

from graphkit._runtime._checks import Seed
from graphkit.estimators._equipartition._fit import Partitioner


class KEquipartition(Partitioner):
    """Cut a graph into parts of given sizes, so that the edges between them weigh the least.

    A semidefinite relaxation gives a lower bound and, through clustering, partitions to start
    from. Multilevel Fiduccia-Mattheyses refinement improves them. On a mesh, flows give the higher
    bound. Edge weights may be signed floats; self-loops do not count.

    ``predict`` gives a new node the part that it is most tied to, whatever that does to the sizes.

    Parameters
    ----------
    n_parts : int, default=2
        From 1 to the number of nodes.
    imbalance : float, default=0.0
        0 makes the sizes differ by at most one. Otherwise no part is empty, and none has more than
        ``floor((1 + imbalance) * ceil(n_nodes / n_parts))`` nodes.
    sizes : array of shape (n_parts,), optional
        The share of each part, such as ``[0.7, 0.3]``; only the ratios count. None makes them
        equal. Each part's share takes the place of the even size in `imbalance`.
    node_weights : array of shape (n_nodes,), mapping, str or False, optional
        A part's size is then the sum of its nodes' weights, which are not negative. A str names an
        attribute of a networkx or igraph graph. None takes the weights of a METIS or DIMACS file,
        and False counts every node as 1. Weights usually need some `imbalance`.
    init : array of shape (n_nodes,), or mapping from node to label, optional
        A partition to start from. The answer is never worse, and ``bound_`` bounds it too. One
        that breaks the size limits is first rebalanced, with a warning.
    bound : {"auto", "quick", "basic", "tight", "exact"}, default="auto"
        How much proof to buy. "quick" is one fast search with a counting bound, and "basic" the
        relaxation. "auto" adds flows or inequalities while they pay, and "tight" until they stop
        helping. "exact" then branches until the cut is proved optimal, or until `time_limit`.
    solver : {"auto", "variety"}, default="auto"
        See ``graphkit.sdp.solve_equipartition``.
    rank : int, optional
        The rank of the relaxation, at least n_parts. None starts small and grows until certified.
    tol : float, default=1e-4
        The relative duality gap at which the relaxation stops.
    max_iter : int, optional
        A cap on the relaxation's steps. None, without a time limit, is 3000 on a small graph and
        falls to 100 on a huge one.
    time_limit : float, optional
        Seconds: improve until then, or until the cut is proved optimal. None is a moderate effort
        that gives the same answer for the same ``random_state`` and ``n_jobs``.
    n_rounds : int, default=32
        Roundings to draw.
    refine : bool, default=True
        Whether local search follows. False returns the best rounding, or `init` if that is better.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Independent searches, each on its own thread. None is one, and -1 is one for each core.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (n_nodes,)
        The part of each node, numbered as in `sizes`, or else from 0 for the largest.
    nodes_ : ndarray of shape (n_nodes,)
        The names of the nodes, in the same order.
    objective_ : float
        The weight of the edges between parts.
    rounded_objective_ : float
        The same for the best rounding, before local search.
    bound_ : float
        No partition within ``part_limits_`` cuts less, however the fit stopped.
    gap_ : float
        ``objective_ - bound_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no cut is lighter. With integer weights, a bound within 1 does.
    part_sizes_ : ndarray of shape (n_parts,)
        The number of nodes in each part, or their weight.
    part_limits_ : ndarray of shape (n_parts, 2)
        The least and the most that each of those may be.
    size_limits_ : tuple
        The least and the most that any of them may be.
    relaxation_ : graphkit.sdp.EquipartitionSolution or None
        In units of cut weight. Its rows are the nodes, and then the isolated nodes that fill each
        part to the largest size. It stops early once flows have passed it. None for "quick".
    proof_ : dict or None
        What ``graphkit verify`` needs to check a bound that is above the relaxation's.
    history_ : ndarray of shape (n_improvements, 3)
        Seconds, cut weight and bound.
    interrupted_ : bool
        Ctrl-C ended the fit early.
    graph_ : graphkit.Graph
        The input, as it was understood.

    Examples
    --------
    >>> import networkx as nx
    >>> from graphkit import KEquipartition
    >>> parts = KEquipartition(n_parts=3, random_state=0).fit(nx.ring_of_cliques(3, 4))
    >>> parts.labels_.tolist(), parts.objective_, parts.is_optimal_
    ([0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2], 3.0, True)
    """

    def __init__(
        self,
        n_parts: int = 2,
        *,
        imbalance: float = 0.0,
        sizes: Any = None,
        node_weights: Any = None,
        init: Any = None,
        bound: str = "auto",
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        time_limit: float | None = None,
        n_rounds: int = 32,
        refine: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_parts = n_parts
        self.imbalance = imbalance
        self.sizes = sizes
        self.node_weights = node_weights
        self.init = init
        self.bound = bound
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.n_rounds = n_rounds
        self.refine = refine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _n_parts(self) -> int:
        return self.n_parts


class MinBisection(Partitioner):
    """Cut a graph into halves, so that the edges between them weigh the least.

    This is `KEquipartition` with two parts.

    Parameters
    ----------
    imbalance : float, default=0.0
        0 makes the sizes differ by at most one. Otherwise no part is empty, and none has more than
        ``floor((1 + imbalance) * ceil(n_nodes / 2))`` nodes.
    sizes : array of shape (2,), optional
        The share of each part, such as ``[0.7, 0.3]``; only the ratios count. None makes them
        equal. Each part's share takes the place of the even size in `imbalance`.
    node_weights : array of shape (n_nodes,), mapping, str or False, optional
        A part's size is then the sum of its nodes' weights, which are not negative. A str names an
        attribute of a networkx or igraph graph. None takes the weights of a METIS or DIMACS file,
        and False counts every node as 1. Weights usually need some `imbalance`.
    init : array of shape (n_nodes,), or mapping from node to label, optional
        A partition to start from. The answer is never worse, and ``bound_`` bounds it too. One
        that breaks the size limits is first rebalanced, with a warning.
    bound : {"auto", "quick", "basic", "tight", "exact"}, default="auto"
        How much proof to buy. "quick" is one fast search with a counting bound, and "basic" the
        relaxation. "auto" adds flows or inequalities while they pay, and "tight" until they stop
        helping. "exact" then branches until the cut is proved optimal, or until `time_limit`.
    solver : {"auto", "variety"}, default="auto"
        See ``graphkit.sdp.solve_equipartition``.
    rank : int, optional
        The rank of the relaxation, at least 2. None starts small and grows until certified.
    tol : float, default=1e-4
        The relative duality gap at which the relaxation stops.
    max_iter : int, optional
        A cap on the relaxation's steps. None, without a time limit, is 3000 on a small graph and
        falls to 100 on a huge one.
    time_limit : float, optional
        Seconds: improve until then, or until the cut is proved optimal. None is a moderate effort
        that gives the same answer for the same ``random_state`` and ``n_jobs``.
    n_rounds : int, default=32
        Hyperplanes to draw.
    refine : bool, default=True
        Whether local search follows. False returns the best rounding, or `init` if that is better.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Independent searches, each on its own thread. None is one, and -1 is one for each core.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (n_nodes,)
        The part of each node, numbered as in `sizes`, or else from 0 for the largest.
    nodes_ : ndarray of shape (n_nodes,)
        The names of the nodes, in the same order.
    objective_ : float
        The weight of the edges between parts.
    rounded_objective_ : float
        The same for the best rounding, before local search.
    bound_ : float
        No partition within ``part_limits_`` cuts less, however the fit stopped.
    gap_ : float
        ``objective_ - bound_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no cut is lighter. With integer weights, a bound within 1 does.
    part_sizes_ : ndarray of shape (2,)
        The number of nodes in each part, or their weight.
    part_limits_ : ndarray of shape (2, 2)
        The least and the most that each of those may be.
    size_limits_ : tuple
        The least and the most that any of them may be.
    relaxation_ : graphkit.sdp.EquipartitionSolution or None
        In units of cut weight. Its rows are the nodes, and then the isolated nodes that fill each
        part to the largest size. It stops early once flows have passed it. None for "quick".
    proof_ : dict or None
        What ``graphkit verify`` needs to check a bound that is above the relaxation's.
    history_ : ndarray of shape (n_improvements, 3)
        Seconds, cut weight and bound.
    interrupted_ : bool
        Ctrl-C ended the fit early.
    graph_ : graphkit.Graph
        The input, as it was understood.

    Examples
    --------
    >>> import networkx as nx
    >>> from graphkit import MinBisection
    >>> halves = MinBisection(random_state=0).fit(nx.karate_club_graph())
    >>> halves.objective_, halves.is_optimal_
    (23.0, True)
    """

    def __init__(
        self,
        *,
        imbalance: float = 0.0,
        sizes: Any = None,
        node_weights: Any = None,
        init: Any = None,
        bound: str = "auto",
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        time_limit: float | None = None,
        n_rounds: int = 32,
        refine: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.imbalance = imbalance
        self.sizes = sizes
        self.node_weights = node_weights
        self.init = init
        self.bound = bound
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.n_rounds = n_rounds
        self.refine = refine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _n_parts(self) -> int:
        return 2
