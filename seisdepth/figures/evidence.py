"""Every method's evidence on one depth axis, and the figures that go with a depth."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from seisdepth.depth.estimate import DepthEstimate, quantiles_km
from seisdepth.figures import style


def plot_depth_evidence(result: DepthEstimate, *, catalog_depth_km: float | None = None) -> Figure:
    """Return each method's probability against depth, beside the one answer.

    Depths that a method could not have seen are grey. `catalog_depth_km` is below the ground.
    """
    figure = draw_evidence_page(result, {"answer": result}, catalog_depth_km)
    style.heading(figure, result.headline, result.reason, size=9, most_lines=6)
    return figure


def draw_evidence_page(
    result: DepthEstimate, answers: Mapping[str, DepthEstimate], catalog_depth_km: float | None
) -> Figure:
    """Return the page without its heading: a column for each method, and then each answer."""
    methods = getattr(result, "methods", {})
    columns = {k: v for k, v in methods.items() if v.probability is not None or v.resolved}
    columns |= answers
    figure = style.page(max(2.1 * len(columns), 6), 5.5)
    panels = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
    bottom_km = max(15.0, catalog_depth_km or 0)
    for axes, (name, estimate) in zip(panels, columns.items(), strict=True):
        colour = style.METHOD_COLOURS.get(name, style.BLACK)
        if (density := estimate.probability) is not None:
            shape = density / density.max()
            axes.fill_betweenx(density["depth_km"], shape, color=colour, alpha=0.3, lw=0)
            axes.plot(shape, density["depth_km"], color=colour, lw=1)
            if not result.resolved:
                bottom_km = max(bottom_km, *quantiles_km(density, (0.75,)))
        if estimate.visible_km is not None:
            for span_km in ((0, estimate.visible_km[0]), (estimate.visible_km[1], 800)):
                axes.axhspan(*span_km, color="0.93", lw=0, zorder=0)
        bottom_km = max(bottom_km, 1.2 * (estimate.high_km or 0))
        verdict = "unresolved"
        if estimate.depth_km is not None:
            axes.plot([1.1, 1.1], [estimate.low_km, estimate.high_km], color=colour, marker="_")
            axes.plot(1.1, estimate.depth_km, "o", color=colour)
            verdict = f"{estimate.depth_km:.1f} km, {estimate.quality}"
        if catalog_depth_km is not None:
            axes.axhline(catalog_depth_km, color=style.GREY, lw=0.8, ls="--")
        axes.set(xlim=(0, 1.2), xticks=[])
        style.tidy(axes, f"{name.capitalize()}\n{verdict}", "Probability")
    if catalog_depth_km is not None:
        panels[0].annotate("catalog", (1.0, catalog_depth_km), ha="right", va="bottom", fontsize=8)
    panels[0].set_ylim(1.25 * bottom_km, 0)
    panels[0].set_ylabel("Depth below the ground (km). Grey: not visible to the method", fontsize=9)
    return figure
