"""Summarise thirty measurements of tumours by two components that each use only some of them."""

from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

from graphkit import SparsePCA
from graphkit.plotting import plot_sparse_pca

data = load_breast_cancer()
model = SparsePCA(n_components=2, rho=0.4).fit(scale(data.data))

for loadings, share in zip(model.components_, model.explained_variance_ratio_, strict=True):
    print(f"{share:.0%} of the variance from", ", ".join(data.feature_names[loadings != 0]))
print(f"the first is within {model.gap_:.3%} of the best at this penalty")
plot_sparse_pca(model, data.feature_names).savefig("sparse_pca.png")
