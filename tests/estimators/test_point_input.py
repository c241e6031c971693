import numpy as np
import pytest

from graphkit import MVU, SparsePCA


@pytest.mark.parametrize("estimator", [MVU, SparsePCA])
def test_a_path_is_read_as_a_table(tmp_path, estimator):
    points = np.random.default_rng(0).normal(size=(30, 3)).round(3)
    rows = "".join(f"p{at},{x},{y},{z}\n" for at, (x, y, z) in enumerate(points))
    (path := tmp_path / "points.csv").write_text("name,x,y,z\n" + rows)
    expected = estimator(random_state=0).fit_transform(points)
    assert np.allclose(estimator(random_state=0).fit(path).transform(str(path)), expected)
