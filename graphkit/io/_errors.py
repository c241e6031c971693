"""The error that every reader raises."""

_LISTED_NAMES = 6


class FormatError(ValueError):
    """A file cannot be read. The message is one line: the file, the line and the cause.

    Attributes
    ----------
    file : str
    cause : str
    line : int or None
        Counted from 1. None when no single line is at fault.
    """

    def __init__(self, file: str, cause: str, line: int | None = None) -> None:
        super().__init__(file, cause, line)
        self.file, self.cause, self.line = file, cause, line

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in f"{place}: {self.cause}")


def quoted(value: str | bytes) -> str:
    """A piece of the user's file, made short and safe for a message."""
    if isinstance(value, bytes):
        value = value[:200].decode(errors="replace")
    return repr(value if len(value) <= 40 else value[:37] + "...")


def listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:_LISTED_NAMES])) + ", ..." * (len(names) > _LISTED_NAMES)
