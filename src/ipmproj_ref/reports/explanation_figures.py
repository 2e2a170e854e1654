"""The central path and the geometry of one projection."""

import numpy as np
from matplotlib.patches import Wedge

from ipmproj_ref.reports.document import Figure
from ipmproj_ref.reports.plotting import PALETTE, colours, legend_beside, panels
from ipmproj_ref.studies.explanation import Explanation


def central_path(explanation: Explanation) -> Figure:
    drawing, axes = panels(1, 2, sharex=True, sharey=True)
    curves = {"central path": explanation.central_path, **explanation.iterates}
    styles = {"central path": {"color": "#555555", "linewidth": 1}} | {
        name: {"color": colour, "linestyle": "none", "marker": marker, "markerfacecolor": "none"}
        for (name, colour), marker in zip(colours(explanation.iterates).items(), "ox", strict=True)
    }
    for part, (panel, title) in enumerate(zip(axes, ("eigenvalues of X", "eigenvalues of S"), strict=True), 1):
        for name, points in curves.items():
            if shown := [point for point in points if point[0] > 0]:
                values = np.maximum(np.array([point[part] for point in shown]), 1e-18)
                panel.loglog([point[0] for point in shown], values, **styles[name])[0].set_label(name)
        panel.set(title=title, xlabel="μ")
    axes[0].invert_xaxis()
    legend_beside(drawing, axes[0])
    caption = (
        "The central path XS = μI on normalised data, with the iterates of both directions. Each eigenvalue of X "
        "pairs with one of S so that their product is μ: at least one of the two must go to zero."
    )
    return Figure("central-path", caption, drawing)


def geometry(explanation: Explanation) -> Figure:
    view = explanation.shadow
    drawing, panel = panels(height=5)
    start, stop = np.degrees(view.cone_angles)
    panel.add_artist(Wedge((0, 0), 1e3, start, stop, color="#cfd8e0", label="negative semidefinite cone"))
    panel.plot(*view.ellipse, color=PALETTE[1], label="C-norm ball around D")
    panel.plot(*view.circle, "--", color=PALETTE[2], label="Frobenius ball around D")
    panel.plot(*view.Y, "o", color=PALETTE[1], markersize=8, label="Y, the projection")
    panel.plot(*view.clipped, "s", color=PALETTE[2], markersize=5, label="eigenvalue clipping")
    panel.plot(*view.D, "k*", markersize=10, label="D")
    panel.plot(0, 0, "k+", label="zero")
    points = np.column_stack([view.ellipse, view.circle, view.Y, view.clipped, [0, 0]])
    low, high = points.min(axis=1), points.max(axis=1)
    margin = 0.12 * max((high - low).max(), 0.5)
    limits = {"xlim": (low[0] - 3 * margin, high[0] + margin), "ylim": (low[1] - margin, high[1] + margin)}
    panel.set(aspect="equal", xlabel="first normal of the cone, over ‖D‖", ylabel="across it", **limits)
    legend_beside(drawing, panel)
    caption = (
        "Shadows of six-dimensional bodies on the plane of the cone's normals at the two projections. "
        "Each ball has grown around D until it touches the cone; the point of contact is its projection."
    )
    return Figure("geometry", caption, drawing)
