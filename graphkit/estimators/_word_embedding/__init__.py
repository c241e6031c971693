"""From text to word vectors: split, count, and minimise the GloVe loss."""

from graphkit.estimators._word_embedding._estimator import WordEmbedding

__all__ = ["WordEmbedding"]
