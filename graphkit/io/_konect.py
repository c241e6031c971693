"""KONECT's edge lists, whose first line says what kind of edges and weights follow."""

import re
from dataclasses import replace

import numpy as np

from graphkit._runtime._wording import counted
from graphkit.io._edges import Edges

KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)")


def as_declared(edges: Edges, shape: str, weighting: str, times: np.ndarray | None) -> Edges:
    if shape == "bip":
        edges = edges.split_sides(prefixed=True)
    edges.one_way = shape == "asym"
    if weighting == "dynamic" and edges.weights is not None:
        return _after_last_event(edges, edges.weights, times)
    if weighting == "positive" and edges.weights is None:  # Each line is one of parallel edges.
        edges.weights = np.ones(len(edges.sources))
    return edges


def _after_last_event(edges: Edges, events: np.ndarray, times: np.ndarray | None) -> Edges:
    """A line adds an edge, with +1, or removes it, with -1."""
    ends = np.array([edges.sources, edges.targets], np.int64)
    if not edges.one_way:
        ends.sort(axis=0)
    latest_first = np.arange(len(events)) if times is None else np.argsort(times, kind="stable")
    latest_first = latest_first[::-1]
    pairs = (ends[0] * len(edges.nodes) + ends[1])[latest_first]
    last = latest_first[np.unique(pairs, return_index=True)[1]]
    kept = last[events[last] > 0]
    notes = [*edges.notes, f"Read the graph as it is after its {counted(len(events), 'change')}."]
    return replace(edges, sources=ends[0, kept], targets=ends[1, kept], weights=None, notes=notes)
