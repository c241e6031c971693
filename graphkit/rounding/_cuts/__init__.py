"""Heavy cuts: two sides of any size."""
