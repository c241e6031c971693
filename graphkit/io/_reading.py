"""The user's choices, as ``read_graph`` describes them."""

import re
from dataclasses import dataclass
from numbers import Integral

HOW_TO_NAME_WEIGHT = "name it with weight= or --weight"


@dataclass(frozen=True)
class Reading:
    header: bool | None = None
    delimiter: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    weighted: bool = True
    comments: bool | None = None
    bipartite: bool | None = None
    normalize: bool | None = None
    node_names: str | None = None
    relation: str | int | None = None

    def __post_init__(self) -> None:
        for name in ("header", "comments", "bipartite", "normalize"):
            check_switch(name, getattr(self, name))
        if self.delimiter is not None and not re.fullmatch(r'[^"\r\n\0]', str(self.delimiter)):
            raise ValueError(f"delimiter must be one character; got {self.delimiter!r}")
        for choice in (self.source, self.target, self.weight, self.relation):
            if isinstance(choice, bool) or not isinstance(choice, str | Integral | None):
                what = "relation" if choice is self.relation else "column"
                raise ValueError(f"a {what} must be a name or a number from 1; got {choice!r}")
        if not isinstance(self.node_names, str | None):
            raise ValueError(f"node_names must be an attribute's name; got {self.node_names!r}")

    @property
    def names_columns(self) -> bool:
        return (self.source, self.target, self.weight) != (None, None, None)

    @property
    def describes_table(self) -> bool:
        return (self.header, self.delimiter, self.source, self.target) != (None,) * 4


def check_switch(name: str, value: object) -> None:
    if value is not None and not isinstance(value, bool):
        raise ValueError(f"{name} must be True, False or None; got {value!r}")
