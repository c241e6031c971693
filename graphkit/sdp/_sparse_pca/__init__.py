"""The two convex relaxations of a sparse principal component."""
