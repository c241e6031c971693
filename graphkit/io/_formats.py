"""The names of the formats, and the file extensions that suggest them."""

GRAPH_EXTENSIONS = {
    "gset": (".gset", ".rudy", ".rud", ".mc"),
    "edgelist": (".csv", ".tsv", ".edges", ".edgelist", ".el", ".ncol"),
    "dimacs": (".clq", ".col", ".dimacs", ".gr"),
    "metis": (".graph", ".metis", ".chaco"),
    "mtx": (".mtx", ".mm"),
    "gml": (".gml",),
    "graphml": (".graphml",),
    "gexf": (".gexf",),
    "pajek": (".net", ".paj"),
    "matrix": (),
    "adjlist": (".adjlist",),
    "sif": (".sif",),
    "lgl": (".lgl",),
}
GRAPH_FORMATS = tuple(GRAPH_EXTENSIONS)
FORMULA_FORMATS = ("cnf", "wcnf")
TABLE_FORMATS = ("csv", "tsv", "npy", "xlsx", "mtx", "parquet")
QUBO_FORMATS = ("biqmac", "biqmac-dense", "orlib", "qbsolv")
