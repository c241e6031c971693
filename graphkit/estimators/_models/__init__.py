"""Each task's objective, the cost that relaxes it, and its simple bounds."""
