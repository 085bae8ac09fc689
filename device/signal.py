"""The description that travels with every signal, from a file or a front end."""

import math
from dataclasses import dataclass

from beatwise.errors import InputError
from beatwise.kernels.samples import LEADS, MAX_CHANNELS, rate_millihz

from .leads import modified_leads, standard_lead


@dataclass(frozen=True)
class SignalFormat:
    """How to read blocks of int32 microvolts shaped (samples, channels).

    Recognised names in `leads` become the standard ones; any other name is an ECG channel of
    unknown placement. Without `scale_known` the samples only need to be roughly ECG-sized.
    `modified` says that a limb lead was taken on the torso, as a name such as MLII also does.
    """

    rate_hz: float
    leads: tuple[str, ...]
    scale_known: bool = True
    highpass_hz: float = 0.0
    modified: bool = False

    def __post_init__(self) -> None:
        rate_millihz(self.rate_hz)
        if not 0 <= self.highpass_hz < math.inf:
            raise InputError(
                f"--highpass is {self.highpass_hz:g}: give a cut-off frequency in Hz, 0 or more"
            )
        leads = tuple(standard_lead(name) or name for name in self.leads)
        if not 1 <= len(leads) <= MAX_CHANNELS:
            raise InputError(
                f"{len(leads)} channels were given: name 1 to {MAX_CHANNELS} with --leads"
            )
        for lead in LEADS:
            if leads.count(lead) > 1:
                raise InputError(f"lead {lead} is named twice: name each once with --leads")
        object.__setattr__(self, "modified", self.modified or bool(modified_leads(self.leads)))
        object.__setattr__(self, "leads", leads)
