"""The relaxation of cutting a graph into parts of equal size."""
