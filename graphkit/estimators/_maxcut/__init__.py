"""Maximum cut: two sides of any size."""

from graphkit.estimators._maxcut._estimator import MaxCut
from graphkit.estimators._maxcut._proof import CutProof, prove_cut
from graphkit.estimators._maxcut._solve import solve_cut

__all__ = ["CutProof", "MaxCut", "prove_cut", "solve_cut"]
