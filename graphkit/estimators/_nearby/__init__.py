"""Which points are near each other, for MVU."""
