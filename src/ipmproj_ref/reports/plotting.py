"""What the figures have in common. No pyplot, so no window and no global state."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Drawing

from ipmproj_ref.core.tensors import Array

ERROR_LABEL = "error  ‖Y − Y*‖ / ‖D‖"
ERROR_FLOOR = 1e-18
"""Where smaller errors, exact answers included, are drawn on a logarithmic axis."""

PALETTE = ("#009e73", "#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", "#555555", "#b2182b")
_USUAL = dict(zip(("auto", "aho", "nt", "clarabel", "scs", "nt-scaled"), PALETTE, strict=False))


def colours(names: Iterable[str]) -> dict[str, str]:
    """The usual solvers keep their colour from figure to figure."""
    names = list(names)
    free = [colour for colour in PALETTE if colour not in map(_USUAL.get, names)]
    others = [name for name in names if name not in _USUAL]
    return {name: _USUAL.get(name) or free[others.index(name) % len(free)] for name in names}


def literal(text: str) -> str:
    """A user's text, kept from being read as a formula or hidden from a legend."""
    return text.replace("$", r"\$").replace("_", " _", int(text.startswith("_")))


def panels(rows: int = 1, columns: int = 1, height: float = 3.8, **sharing: Any) -> tuple[Drawing, Any]:
    drawing = Drawing(figsize=(8.4, height), layout="constrained")
    axes = drawing.subplots(rows, columns, **sharing)
    for panel in drawing.axes:
        panel.grid(color="#e3e7eb", linewidth=0.7)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return drawing, axes


def legend_beside(drawing: Drawing, panel: Any) -> None:
    handles, labels = panel.get_legend_handles_labels()
    if handles:
        drawing.legend(handles, labels, loc="outside right center", frameon=False)


def error_distributions(curves: list[tuple[str, Array, str]], tol: float, tol_label: str | None = None) -> Drawing:
    """Cumulative distributions from (label, errors, colour), with the tolerance marked."""
    drawing, panel = panels()
    levels = np.linspace(0, 1, 1001)
    for label, errors, colour in curves:
        quantiles = np.quantile(np.maximum(errors, ERROR_FLOOR), levels, method="inverted_cdf")
        panel.plot(quantiles, 100 * levels, color=colour, label=label, drawstyle="steps-pre")
    panel.axvline(tol, color="#777777", linestyle=":", label=tol_label)
    panel.set(xscale="log", xlabel=ERROR_LABEL, ylabel="tensors with at most this error (%)", ylim=(0, 101))
    legend_beside(drawing, panel)
    return drawing
