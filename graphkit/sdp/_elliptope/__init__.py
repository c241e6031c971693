"""A linear cost over the correlation matrices."""
