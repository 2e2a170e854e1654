"""What a report consists of, whether it goes to a terminal or a page. All text is plain; renderers escape it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: tuple[int, ...] = (0,)
    """Aligned left and allowed to wrap; the others hold numbers."""


@dataclass(frozen=True)
class Figure:
    name: str
    """Its file name, without a suffix."""
    caption: str
    drawing: Any


@dataclass(frozen=True)
class Code:
    title: str
    text: str


Block = str | Table | Figure | Code


@dataclass(frozen=True)
class Page:
    title: str
    subject: str
    findings: list[str]
    sections: dict[str, list[Block]]
    method: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)
