"""The table of the workbench's pages, in the order of their keys."""

from seisdepth.depth.mechanism.tensors import AT_SURFACE
from seisdepth.depth.review import Review
from seisdepth_widgets.workbench.align import Align
from seisdepth_widgets.workbench.evidence import Evidence
from seisdepth_widgets.workbench.mechanism import MechanismPane
from seisdepth_widgets.workbench.pane import Pane
from seisdepth_widgets.workbench.pick import Pick
from seisdepth_widgets.workbench.records import Records
from seisdepth_widgets.workbench.stations import Stations

PAGES: dict[str, type[Pane]] = {
    "Stations": Stations,
    "Align": Align,
    "Pick": Pick,
    "Evidence": Evidence,
    "Mechanism": MechanismPane,
    "Records": Records,
}
GESTURES = {
    f"{name}: {gesture}": words
    for name, page in PAGES.items()
    for gesture, words in page.gestures.items()
}


def first_page(review: Review | None) -> str:
    """Return the page that holds an event's evidence or, while it is sought, the records."""
    if review is None:
        return next((name for name, page in PAGES.items() if page.early), "Pick")
    telling = [name for name, found in review.automatic.methods.items() if found.resolved]
    if telling == ["mechanism"] and review.automatic.source_type in AT_SURFACE:
        return "Mechanism"
    on_pn = "pn" in telling or not telling
    return "Pick" if on_pn and review.automatic_stacks else "Evidence"
