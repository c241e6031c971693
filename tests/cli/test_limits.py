"""Small files that ask for a great deal are refused by the command, under a cap of 2 GB."""

import bz2
import gzip
import io
import json
import lzma
import os
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's RLIMIT_AS")

ROOT = Path(__file__).parents[2]
N = 10**12
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from click.testing import CliRunner
from graphkit_cli import main
runs = [CliRunner().invoke(main, arguments) for arguments in json.load(sys.stdin)]
print(json.dumps([(run.exit_code, run.stderr) for run in runs]))
"""


def bomb(compress, piece=b"1 2\n"):
    """4 GiB, as many streams in a row."""
    return compress(piece * (2**20 // len(piece))) * 2**12


def png(side):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(bytes(99)))


def npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (N, 3)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return file.getvalue()


def xlsx():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**23))
        archive.infolist()[0].file_size = N
    return file.getvalue()


NODES, EXPANDS = "1,000,000,000,000 nodes, above the limit", "expands past the limit"
MTX = "%%MatrixMarket matrix coordinate real general\n"
FILES = {
    "nodes.gset": ("maxcut", lambda: f"{N} 1\n1 2 1\n", NODES),
    "nodes.clq": ("communities", lambda: f"p edge {N} 1\ne 1 2\n", NODES),
    "nodes.graph": ("bisect", lambda: f"{N} 1\n2\n1\n", NODES),
    "nodes.mtx": ("maxcut", lambda: f"{MTX}{N} {N} 1\n1 2 1\n", NODES),
    "nodes.net": ("maxcut", lambda: f"*Vertices {N}\n*Edges\n1 2\n", NODES),
    "edges.mtx": ("maxcut", lambda: f"{MTX}2 2 {N}\n1 2 1\n", "truncated"),
    "declared.cnf": ("maxsat", lambda: f"p cnf {N} 1\n1 0\n", "variables, above the limit"),
    "used.wcnf": ("maxsat", lambda: f"1 {N} 0\n", "above the limit"),
    "pixels.png": ("segment", lambda: png(10**6), "limit of 64,000,000 pixels"),
    "pixels.pgm": ("segment", lambda: "P5 1000000 1000000 255\n0", "limit of 64,000,000 pixels"),
    "points.npy": ("mvu", npy, "truncated"),
    "edges.gz": ("maxcut", lambda: bomb(gzip.compress), EXPANDS),
    "points.bz2": ("mvu", lambda: bomb(bz2.compress, b"1"), EXPANDS),
    "clauses.xz": ("maxsat", lambda: bomb(lzma.compress), EXPANDS),
    "words.gz": ("embed-words", lambda: bomb(gzip.compress), EXPANDS),
    "book.xlsx": ("sparse-pca", xlsx, EXPANDS),
    "wide.gz": ("mvu", lambda: gzip.compress(b"1," * (2**24 - 1)), "1,000,000 columns"),
    "allowed.gset": (
        "maxcut --rank 1000",
        lambda: "500000 1\n1 2 1\n",
        "address-space limit (ulimit -v)",
    ),
}


def write_files(folder):
    for name, (_, make, _) in FILES.items():
        content = make()
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [[*task.split(), str(folder / name)] for name, (task, _, _) in FILES.items()]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    # Each BLAS thread reserves address space, which on a large machine would fill the cap.
    settings = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": f"{ROOT}:{ROOT / 'apps'}"}
    printed = subprocess.check_output(
        [sys.executable, "-c", CAPPED],
        input=json.dumps(write_files(tmp_path_factory.mktemp("limits"))).encode(),
        env=os.environ | settings,
        timeout=200,
    )
    return dict(zip(FILES, json.loads(printed), strict=True))


@pytest.mark.parametrize("name", FILES)
def test_the_refusal_is_one_line_with_the_cause(name, outcomes):
    code, message = outcomes[name]
    assert code == 2 and message.count("\n") == 1 and FILES[name][2] in message
