import io

import pytest

from graphkit.io import read_graph


@pytest.fixture
def read():
    """Read content under a file name, which by default gives no hint."""

    def read(content, name="graph", **options):
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        file.name = name
        return read_graph(file, **options)

    return read


@pytest.fixture
def edges_of():
    """A graph as {(name, name): weight}, each pair in sorted order."""

    def edges_of(graph):
        entries, names = graph.adjacency.tocoo(), graph.nodes
        return {
            tuple(sorted((names[row], names[column]))): weight
            for row, column, weight in zip(entries.row, entries.col, entries.data, strict=True)
        }

    return edges_of
