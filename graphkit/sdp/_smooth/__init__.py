"""Riemannian trust regions, for any smooth function of X."""
