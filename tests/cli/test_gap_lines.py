"""How the summary words a gap."""

from types import SimpleNamespace

import pytest

from graphkit_cli._report import outcome_lines


@pytest.mark.parametrize(
    ("objective", "level", "expected"),
    [
        (0, "auto", ["2 (no percentage, since the answer scores 0)"]),
        (1.99999, "auto", ["under 0.01%"]),
        (1.9, "auto", ["5.00%"]),
        (1, "auto", ["50.00%", "It may be the bound's slack, which --bound tight can cut."]),
        (1, "tight", ["50.00%"]),
    ],
)
def test_a_gap_that_is_open(objective, level, expected):
    model = SimpleNamespace(bound=level, time_limit=None, relaxation_=None, interrupted_=False)
    model.objective_, model.bound_, model.gap_ = objective, 2, 1 - objective / 2
    model.is_optimal_ = False
    assert [text for _, text in outcome_lines(model)[1:]] == expected
