"""From text to word vectors: split, count, and minimise the GloVe loss."""
