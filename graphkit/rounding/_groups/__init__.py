"""Communities and segments: groups of any size."""
