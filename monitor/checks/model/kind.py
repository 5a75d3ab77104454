"""The declaration of the kind `model`."""

import numpy as np

from monitor.checks.context import Context
from monitor.checks.kind import Kind, Plot
from monitor.checks.model.autoregression import LearntInnovations
from monitor.checks.model.check import INNOVATION_PREFIX, NAME, ModelCheck
from monitor.checks.model.innovation_test import InnovationTest
from monitor.checks.model.innovations import FilterInnovations, Innovations
from monitor.checks.model.settings import GUESSED_NOISE_MARGIN, ModelSettings
from monitor.core.check import Check
from monitor.errors import check_names


def _check(context: Context) -> list[Check]:
    settings, model = context.settings(ModelSettings), context.estimator.model
    innovations: Innovations
    if learnt := settings.learnt:
        names = [each.name for each in learnt.outputs]
        check_names("model.learnt", names, model.outputs, "signal")
        margin = settings.noise_margin or GUESSED_NOISE_MARGIN
        innovations = LearntInnovations(learnt, context.sample, model.angles, margin)
    elif settings.is_wanted(not getattr(model.plant, "is_model_free", False)):
        innovations = FilterInnovations(context, settings.noise_margin)
    else:
        return []
    inflation = np.array(learnt.inflation) if learnt else None
    test = InnovationTest(len(innovations.signals), innovations.confirm, inflation)
    return [ModelCheck(context, innovations, test)]


KIND = Kind(
    NAME,
    check=_check,
    settings=ModelSettings,
    key_prefix=INNOVATION_PREFIX,
    plots=(
        Plot(
            "Innovations: each reading less the model's prediction, in standard deviations",
            (),
            decimals=1,
            most_prefixed=4,
            normal=3.0,
            also_for=("fault", "sensor"),
        ),
    ),
    position=4,
    unwatched="too few readings",
    is_rarely_fitted=True,
    inspect="the sensors of those signals, what drives them, and the plant's model",
)
