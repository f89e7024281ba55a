"""An event in a given sample or a design, whose runs are all fair draws."""

from collections.abc import Sequence

from ..core.arrays import Floats
from ..core.estimate import Estimate
from ..core.events import Event
from ..core.outputs import origin_of, standardize
from ..designs.repeats import Replicates
from ..designs.runs import Options
from ..fit.basis import Blend
from ..inference.estimate import Finish, completed
from ..sample.sample import Sample
from .estimate import event_estimate
from .margin import Margin


def for_event(event: Event, y: Floats, hits: Floats, options: Options) -> Finish:
    """``y`` is in the output's units, and ``hits`` is the share of each row's runs that met it."""

    def finish(
        sample: Sample,
        Y: Sequence[Floats],
        blends: Sequence[Blend],
        estimates: Sequence[Estimate],
        replicates: Sequence[Replicates],
    ) -> list[Estimate]:
        [of_output] = completed(sample, Y, blends, estimates, replicates)
        scaled, deviation = standardize(y)
        threshold = (event.threshold - origin_of(y, scaled, deviation)) / deviation
        margin = Margin(event, sample, blends[0], Y[0], threshold, hits)
        return [event_estimate(of_output, margin, (), sample.space, options)]

    return finish
