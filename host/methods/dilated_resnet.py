"""Jafarian et al.: a dilated residual CNN for controls and six infarct sites."""

from functools import partial

from beatwise.host.networks import dilated_resnet
from beatwise.host.training.schedule import Schedule
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import Window

from . import jafarian
from .figures import Figure
from .network_learner import NetworkLearner
from .samples import Samples
from .study import Study

DEPARTURES = (
    *jafarian.DEPARTURES,
    "The layers as described have 5,975 parameters, 22 fewer than the 5,997 stated.",
    "The last epoch is kept. With few patients the validation loss is lowest before the network "
    "has learnt anything, so it cannot choose the epoch.",
)
WINDOW = Window(LEADS, "segment", rate_hz=100, samples=500)
_SCHEDULE = Schedule(
    epochs=20, batch=32, learning_rate=1e-3, decay="constant", loss="softmax", compiled=True
)


def run(study: Study) -> list[Figure]:
    def learner(samples: Samples, fits: int) -> NetworkLearner:
        build = partial(dilated_resnet.build, WINDOW, len(samples.classes))
        return NetworkLearner(build, study.schedule(_SCHEDULE, samples, fits), study.settings.seed)

    cut = partial(jafarian.segments_at, WINDOW.rate_hz)
    return jafarian.localisation(study, "7 classes", cut, learner, controls=True)
