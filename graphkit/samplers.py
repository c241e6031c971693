"""A sampler for dimod, which the extra ``dimod`` installs."""

import typing as _typing

from graphkit.estimators._qubo import QUBO as _QUBO

try:
    import dimod as _dimod
except ImportError as _error:
    raise ImportError('graphkit.samplers needs dimod: pip install ".[dimod]"') from _error

__all__ = ["SDPSampler"]


class SDPSampler(_dimod.Sampler):
    """Solve a binary quadratic model with `graphkit.QUBO`, and bound its lowest energy.

    Examples
    --------
    >>> from graphkit.samplers import SDPSampler
    >>> found = SDPSampler().sample_ising({"a": 1}, {("a", "b"): -2}, bound="exact", seed=0)
    >>> float(found.first.energy), found.info["bound"], found.info["is_optimal"]
    (-3.0, -3.0, True)
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords of `sample`."""
        return {name: [] for name in (*_QUBO().get_params(), "seed")}

    @property
    def properties(self) -> dict[str, _typing.Any]:
        """The levels of ``bound``."""
        return {"bound_levels": ["basic", "auto", "tight", "exact"]}

    def sample(self, bqm: _typing.Any, **parameters: _typing.Any) -> _typing.Any:
        """A sample set with the best sample, and ``bound``, ``gap`` and ``is_optimal`` in its info.

        The keywords are the arguments of `graphkit.QUBO`, and ``seed`` for ``random_state``. As
        with other samplers, unknown ones are dropped with a warning.
        """
        parameters = self.remove_unknown_kwargs(**parameters)
        parameters.setdefault("random_state", parameters.pop("seed", None))
        if not bqm.num_variables:
            info = {"bound": float(bqm.offset), "gap": 0.0, "is_optimal": True}
            return _dimod.SampleSet.from_samples([], bqm.vartype, energy=[], info=info)
        fit = _QUBO(**parameters).fit(bqm)
        info = {"bound": fit.bound_, "gap": fit.gap_, "is_optimal": fit.is_optimal_}
        sample = fit.assignment_[None].astype("int8"), fit.variables_.tolist()
        return _dimod.SampleSet.from_samples_bqm(sample, bqm, info=info)
