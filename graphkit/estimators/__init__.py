"""One estimator for each task. Import them from ``graphkit``."""
