"""The slow steps of a review, done in the background and handed to the pages together."""

from collections.abc import Mapping
from dataclasses import dataclass

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.pn import Wavelet
from seisdepth.depth.review import Review
from seisdepth.depth.review.gathers import PhaseGather, has_rows
from seisdepth.depth.review.marks import Band, Marks
from seisdepth_widgets.background import Job


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """The slow steps of one review, ready to draw."""

    review: Review
    marks: Marks
    pulse: Wavelet | None
    refitted: MechanismSolution | None
    methods: dict[str, DepthEstimate]
    combined: DepthEstimate
    gathers: dict[str, PhaseGather]


def analyse(review: Review, bands: Mapping[str, Band], job: Job) -> Analysis:
    """Do the slow steps of a review, one by one. `bands` filter the methods' records."""
    refitted = review.refitted
    count = len(review.fan_codes)
    for number in range(count if review.edits.given() else 0):
        job.progress(number / count if count > 1 else None)
        fan = review.fan(number)
        job.progress(job.fraction)
        if fan and fan.stack and fan.stack.snr >= review.settings.min_snr:
            review.scan(number)
    marks, methods = review.marks, review.methods
    job.progress(job.fraction)
    return Analysis(
        review=review,
        marks=marks,
        pulse=review.pulse,
        refitted=refitted,
        methods=methods,
        combined=review.combined,
        gathers={n: review.gather(n, bands.get(n)) for n, e in methods.items() if has_rows(e)},
    )
