"""Lead names as people write them, and which leads follow from which."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from beatwise.kernels.samples import LEADS

LIMB_LEADS = LEADS[:6]
_FROM_I_AND_II = dict(
    zip(LIMB_LEADS, [(1, 0), (0, 1), (-1, 1), (-0.5, -0.5), (1, -0.5), (-0.5, 1)], strict=True)
)

_BY_KEY = {lead.lower(): lead for lead in LEADS} | {"mli": "I", "mlii": "II", "mliii": "III"}
_BY_KEY |= {"di": "I", "dii": "II", "diii": "III", "d1": "I", "d2": "II", "d3": "III"}
_DRESS = re.compile(
    r"[(\[].*?[)\]]|lead|ableitung|d[eé]rivation|derivaci[oó]n|derivazione|deriva[cç][aã]o"
    r"|afleiding|avledning|e[ck]g|(?<![a-z])[mu]v$|[\W_]"
)


def standard_lead(name: str) -> str | None:
    """The standard lead that `name` means (`MLII`, `Lead II`, `EKG I`, `AVF`), if any."""
    return _BY_KEY.get(_DRESS.sub("", name.strip().lower()))


def modified_leads(names: Iterable[str]) -> list[str]:
    """The standard leads that `names` give as taken on the torso: II for `MLII`."""
    found = (re.search(r"(?i)(?<![a-z])ML ?(I{1,3})(?![a-z])", name) for name in names)
    return list(dict.fromkeys(match[1].upper() for match in found if match))


def available_leads(leads: Iterable[str]) -> set[str]:
    """The standard leads among `leads`, and all six limb leads if any two are there."""
    have = set(leads) & set(LEADS)
    return have | set(LIMB_LEADS) if len(have & set(LIMB_LEADS)) >= 2 else have


def lead_matrix(have: Sequence[str], wanted: Sequence[str]) -> NDArray[np.float64]:
    """`signal @ lead_matrix(have, wanted)` has the wanted leads, which must all be available."""
    matrix = np.zeros((len(have), len(wanted)))
    pair = [lead for lead in LIMB_LEADS if lead in have][:2]
    for column, lead in enumerate(wanted):
        if lead in have:
            matrix[have.index(lead), column] = 1
        else:
            basis = np.array([_FROM_I_AND_II[source] for source in pair]).T
            rows = [have.index(source) for source in pair]
            matrix[rows, column] = np.linalg.solve(basis, _FROM_I_AND_II[lead])
    return matrix
