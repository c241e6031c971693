import bz2
import gzip
import io
import lzma
import random
import re
from fractions import Fraction

import pytest

from formulas import WEIGHTS, as_text, pairs_of, random_pairs
from graphkit import read_formula
from graphkit.io import FormatError

PARTIAL = [([1, -2], None), ([2, 3], 4), ([-1], 1)]


def read(content, name="formula", **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = name
    return read_formula(file, **options)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("h 1 -2 0\n4 2 3 0\n1 -1 0\n", PARTIAL),
        ("p wcnf 3 3 10\n10 1 -2 0\n4 2 3 0\n1 -1 0\n", PARTIAL),
        ("p wcnf 3 3 10\n11 1 -2 0 4 2\nc between\n3 0 1\n-1\n0", PARTIAL),
        ("cno space\r\n  c 1 2 0 % h\r\nh\t1\t-2\t0\r\n\r\n 4 2 3 0 \r\n1 -1 0\r\nc", PARTIAL),
        ("p wcnf 2 2\n10 1 0\n99 -2 0\n", [([1], 10), ([-2], 99)]),
        ("p cnf 2 3\n1 1 -2 0\n0\n2 -2 0\n", [([1, 1, -2], 1), ([], 1), ([2, -2], 1)]),
        ("p cnf 2  1 \n 1 2 0\n%\n0\n\n", [([1, 2], 1)]),
        ("0 0 0 1 0 0 0 h 0 0 0 5 0", [([], 0), ([1], 0), ([], 0), ([], None), ([], 0), ([], 5)]),
        (f"{2**53 + 1} 1 0\n00{2**63 - 1} 2 0\n", [([1], 2**53 + 1), ([2], 2**63 - 1)]),
        (f"p wcnf 1 2 {2**64}\n{2**64 - 1} 1 0\n{2**64} -1 0", [([1], 2**64 - 1), ([-1], None)]),
        (f"p wcnf 1 1 {2**64}\n7 1 0", [([1], 7)]),
        ("p cnf 0 0", []),
    ],
)
@pytest.mark.filterwarnings("error")
def test_each_way_to_write_a_formula(content, expected):
    assert pairs_of(read(content)) == expected


@pytest.mark.parametrize(
    "save",
    [
        *(lambda text, m=module: m.compress(text.encode()) for module in (gzip, bz2, lzma)),
        *(lambda text, e=name: text.encode(e) for name in ("utf-8-sig", "utf-16", "cp1252")),
        lambda text: text.replace("\n", "\r"),
    ],
)
def test_compression_and_encodings(save):
    assert pairs_of(read(save("c Zoë's formula\n" + as_text(PARTIAL)))) == PARTIAL


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("c\nh 1 0\n3 1 2\n\n", 3, "truncated"),
        ("h 1 0\n0", 2, "truncated"),
        ("p cnf 2 2\n1 0\n1 -2", 3, "truncated"),
        ("c\n1 1 0\n-3 1 0\n", 3, "weight '-3' is negative"),
        *(
            (f"c\np wcnf 2 2\n1 1 0\n2 {field} 0\n", 4, re.escape(f"found '{field}'"))
            for field in ("x", "1.5", "1e3", "+1", "-", "1-2", "-0", "h1", "h0", "nan", "%", "c")
        ),
        ("1 1 0\n2 h 1 0\n", 2, "'h' may only begin"),
        ("p cnf 1 1\nh 1 0\n", 2, "CNF has no 'h'"),
        ("p cnf 1 1\n1 0\np cnf 1 1\n", 3, "only once"),
        ("p cnf 1 2\n1 0\n%\n-1 0\n", 3, "more follows"),
        ("c\np edge 3 1\ne 1 2\n", 2, "expected 'p cnf"),
        ("p cnf 1 1 5\n5 1 0\n", 1, "expected 'p cnf"),
        ("p cnf 1000000000000 1\n1 0\n", 1, "above the limit"),
        ("1 1 0\n1 -1000000000000 0\n", 2, "above the limit"),
        ("9" * 5000 + " 1 0\n", 1, "more than 100 digits"),
    ],
)
def test_an_error_names_the_line_and_the_cause(content, line, cause):
    with pytest.raises(FormatError, match=cause) as error:
        read(content)
    assert error.value.line == line


@pytest.mark.parametrize(
    ("header", "doubt"),
    [("2 2", "2 variables but variable 3"), ("3 1", "1 clause but"), ("3 9", "truncated")],
)
def test_wrong_counts_give_a_warning(header, doubt):
    with pytest.warns(UserWarning, match=f"line 1: .*{doubt}"):
        formula = read(f"p cnf {header}\n1 0\n-3 0\n")
    assert (formula.n_variables, formula.n_clauses) == (3, 2)


@pytest.mark.parametrize("content", ["", "c only this\n"])
def test_an_empty_file_is_a_formula_but_a_doubtful_one(content):
    with pytest.warns(UserWarning, match="no clauses"):
        assert read(content).n_clauses == 0


def test_unused_variables_count():
    assert read("p cnf 9 1\n1 0\n").n_variables == 9


def test_the_name_or_the_caller_settles_whether_there_are_weights():
    with pytest.warns(UserWarning, match="no 'p' line"):
        assert pairs_of(read("2 1 0\n", "a.cnf")) == [([2, 1], 1)]
    assert pairs_of(read("2 1 0\n", format="cnf")) == [([2, 1], 1)]
    assert pairs_of(read("p cnf 1 1\n2 1 0\n", format="wcnf")) == [([1], 2)]
    with pytest.raises(ValueError, match="format must be"):
        read("", format="gset")


@pytest.mark.parametrize("kind", WEIGHTS)
def test_any_layout_gives_the_same_clauses(kind):
    rng = random.Random(kind)
    for _ in range(30):
        pairs = random_pairs(rng, 30, rng.randint(1, 12), WEIGHTS[kind], 0.3, (0, 0, 1, 2, 9))
        gaps = [" ", "\t", "\n", "  \r\n", "\nc 0 h\n"]
        text = "".join(field + rng.choice(gaps) for field in as_text(pairs).split())
        assert pairs_of(read(text)) == pairs


@pytest.mark.parametrize(
    ("content", "weights"),
    [
        ("2.5 1 0\n1e-05 -1 0\nh 1 0\n0.0 2 0\n7 2 0\n", [2.5, 1e-5, None, 0.0, 7.0]),
        ("p wcnf 1 3 4.0\n2.5 1 0\n.5 -1 0\n4.0 1 0\n", [2.5, 0.5, None]),
        ("3.0 1 0\n1e+30 -1 0\n", [3, 10**30]),
    ],
)
def test_weights_may_be_decimals(content, weights):
    assert repr([weight for _, weight in pairs_of(read(content))]) == repr(weights)


@pytest.mark.parametrize("end", [b"\n", b"\r"])
def test_a_comment_may_hold_any_bytes(end):
    comment = b"c " + bytes(byte for byte in range(256) if byte not in b"\r\n") + end
    assert pairs_of(read(comment + b"3 -1 0" + end + comment)) == [([-1], 3)]


def slow_parse(text):
    fields = " ".join(k for k in text.split("\n") if not k.lstrip().startswith("c")).split()
    pairs = []
    while fields:
        weight, clause = fields.pop(0), []
        if not re.fullmatch(r"h|\d+\.?\d*|\.\d+", weight):
            raise ValueError(weight)
        while not re.fullmatch("0+", field := fields.pop(0)):
            if not 0 < abs(int(field)) <= 5_000_000:
                raise ValueError(field)
            clause.append(int(field))
        pairs.append((clause, None if weight == "h" else Fraction(weight)))
    if any(weight and weight % 1 for _, weight in pairs):
        return [(clause, weight and float(weight)) for clause, weight in pairs]
    return pairs


def test_a_damaged_file_is_read_rightly_or_refused():
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        chars = list(as_text(random_pairs(rng, 20, 4, WEIGHTS["small"], 0.3)))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(chars))
            chars[at : at + rng.randrange(2)] = rng.choice(["", *"00-h \n9c.", "9" * 17])
        text = "".join(chars)
        try:
            expected = slow_parse(text)
        except (ValueError, IndexError):
            refused += 1
            with pytest.raises(FormatError):
                read(text)
        else:
            assert pairs_of(read(text)) == expected
    assert 300 < refused < 1200


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_compiled_reader_agrees_with_the_general_one(monkeypatch):
    def outcome(text, compiled_from):
        monkeypatch.setattr("graphkit.io._read_formula._COMPILED_FROM_BYTES", compiled_from)
        try:
            formula = read_formula(io.StringIO(text))
        except FormatError as error:
            return str(error)
        arrays = formula.literals, formula.starts, formula.weights, formula.hard
        return formula.n_variables, [(array.dtype, array.tolist()) for array in arrays]

    rng, n_read = random.Random(0), 0
    odd = [
        "h",
        "0",
        "-0",
        "-",
        "h1",
        "1h",
        "1-2",
        "007",
        "2.5",
        "x",
        "9" * 18,
        "9" * 30,
        "\n",
        "\t",
    ]
    for _ in range(600):
        header = rng.choice(["", "", "p cnf 9 3\n", "p wcnf 9 3 5\n", f"p wcnf 9 3 {10**20}\n"])
        fields = []
        for _ in range(rng.randrange(4)):
            literals = [str(rng.choice([-9, -1, 1, 2, 30])) for _ in range(rng.randrange(4))]
            fields += [rng.choice(["h", "0", "4", "5"]), *literals, rng.choice(["0\n", "0\n", "0"])]
        if rng.random() < 0.5:
            fields.insert(rng.randint(0, len(fields)), rng.choice(odd))
        text = header + " ".join(fields)
        assert outcome(text, 0) == outcome(text, 10**9), text
        n_read += not isinstance(outcome(text, 0), str)
    assert 200 < n_read < 550
