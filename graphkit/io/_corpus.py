"""Plain text, with a sentence or a paragraph on each line."""

from collections.abc import Iterator

from graphkit.io._text import Source, Text, read_text


class Corpus:
    """The lines of a text file, as `read_corpus` returns them. It can be iterated many times.

    Attributes
    ----------
    name : str
        The file, as messages call it.
    notes : tuple of str
        What the reader had to guess, such as the encoding.
    """

    def __init__(self, text: Text) -> None:
        self._text = text
        self.name, self.notes = text.name, text.notes

    def __iter__(self) -> Iterator[str]:
        return filter(None, map(str.strip, self._text.lines()))

    def __repr__(self) -> str:
        return f"<Corpus {self.name!r}: {len(self._text.data):,} bytes>"


def read_corpus(source: Source, *, encoding: str | None = None) -> Corpus:
    """Read a text file for `WordEmbedding`. Each line that is not blank is a sentence.

    Parameters
    ----------
    source : path, "-" for standard input, or open file
        It may be compressed with gz, bz2 or xz, and its lines may end in LF, CRLF or CR.
    encoding : str, optional
        None detects UTF-8, UTF-16, UTF-32 and Windows-1252.

    Raises
    ------
    graphkit.io.FormatError
        The file is empty, or is not text.

    Examples
    --------
    >>> import io
    >>> from graphkit import read_corpus
    >>> list(read_corpus(io.BytesIO("Un café.\\r\\n\\r\\nDeux thés.".encode("utf-16"))))
    ['Un café.', 'Deux thés.']
    """
    text = read_text(source, encoding)
    if not text.data or text.data.isspace():
        raise text.error("the corpus is empty: it holds no words")
    return Corpus(text)
