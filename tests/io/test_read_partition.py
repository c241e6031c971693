import io
import random

from graphkit.io import FormatError, read_partition


def test_damage_gives_the_labels_as_written_or_our_own_error():
    rng, n_read = random.Random(0), 0
    for _ in range(500):
        content = bytearray(b"0\n1\n12\n0\n")
        for _ in range(2):
            content.insert(rng.randrange(len(content)), rng.choice(b"09-e. ,\nx\xff"))
        try:
            labels = read_partition(io.BytesIO(content))
        except FormatError:
            continue
        assert labels.tolist() == list(map(float, content.split()))
        n_read += 1
    assert 0 < n_read < 500
