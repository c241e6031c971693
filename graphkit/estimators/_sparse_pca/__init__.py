"""Sparse principal components."""

from graphkit.estimators._sparse_pca._estimator import SparsePCA

__all__ = ["SparsePCA"]
