"""The methods. A new one is an entry here, and a module with `run(study)` and `DEPARTURES`."""

import importlib
from types import ModuleType
from typing import NamedTuple

from beatwise.host.training import start_tensorflow

from .settings import ALL_PATIENTS, PTB


class Method(NamedTuple):
    """`settings` names the fields of `Settings` that mean something to it, besides `seed`.

    `claims` holds the published figures of each main task; with none, the claim is only that
    the method beats chance. `by_patient` says that the paper kept patients apart, and `database`
    is the one that it used.
    """

    module: str
    study: str
    summary: str
    settings: tuple[str, ...]
    claims: dict[str, dict[str, float]]
    by_patient: bool = True
    database: str = PTB

    def load(self) -> ModuleType:
        if "learning_rate" in self.settings:  # which only the TensorFlow networks have
            start_tensorflow()
        return importlib.import_module(f"{__package__}.{self.module}")


def percentages(*values: float) -> dict[str, float]:
    """Published accuracy, sensitivity and specificity, as far as they are given."""
    names = ("accuracy", "sensitivity", "specificity")
    return {name: round(value / 100, 6) for name, value in zip(names, values, strict=False)}


_REASAT, _MARTIN, _JAFARIAN = "Reasat 2019", "Martin 2021", "Jafarian et al."
_AGARWAL, _JENKINSON = "Agarwal, Shresth and Devi", "Jenkinson 2018"
_DATA, _TRAINING = ("patients", "per_record"), ("epochs", "learning_rate", "cpu_minutes")
_FOLDS = (*_DATA, "folds", "database")
_NETWORK = (*_FOLDS, *_TRAINING)
_AT_RATE = (*_NETWORK, "rate")

METHODS = {
    "inception": Method(
        "inception",
        _REASAT,
        "Inception CNN for inferior MI",
        _NETWORK,
        {"inferior MI": percentages(85.45, 85.79, 85.25)},
    ),
    "swt-svm": Method(
        "swt",
        _REASAT,
        "Stationary-wavelet features, SVM",
        _FOLDS,
        {"inferior MI": percentages(81.71, 79.01, 79.26)},
    ),
    "swt-knn": Method(
        "swt",
        _REASAT,
        "Stationary-wavelet features, kNN",
        _FOLDS,
        {"inferior MI": percentages(75.80, 75.62, 73.66)},
    ),
    "lead-search": Method(
        "lead_search",
        _REASAT,
        "All 84 lead triples, ranked",
        _NETWORK,
        {"II, III, V3": percentages(86.22, 86.05, 100)},
    ),
    "ica-peaks": Method(
        "ica_peaks",
        _MARTIN,
        "ICA R-peak detector against ours",
        ("patients",),
        {"R peaks": {"sensitivity": 0.9813, "precision": 1 - 9 / 10_599}},
    ),
    "split-leakage": Method(
        "split_leakage",
        _MARTIN,
        "Beat, record and patient splits",
        _AT_RATE,
        {"shuffled labels": {}},
        by_patient=False,
    ),
    "lstm-lead-ii": Method(
        "lstm_lead_ii",
        _MARTIN,
        "Single-beat LSTM on lead II",
        _AT_RATE,
        {"MI": percentages(89.56, 91.88, 80.81)},
    ),
    "lstm-12-lead": Method(
        "lstm_12_lead",
        _MARTIN,
        "Single-beat LSTM on 12 leads",
        _AT_RATE,
        {"recent MI": percentages(95.66, 96.27, 94.38)},
    ),
    "lstm-any-rate": Method(
        "lstm_any_rate",
        _MARTIN,
        "Rate-independent LSTM",
        _DATA + _TRAINING,
        {"MI": percentages(84.17, 78.37, 87.55) | {"auc": 0.903}},
        database=ALL_PATIENTS,
    ),
    "dwt-pca": Method(
        "dwt_pca",
        _JAFARIAN,
        "Wavelets, PCA, shallow net",
        (*_FOLDS, "epochs"),
        {"MI": percentages(98.21), "6 sites": percentages(98.22)},
    ),
    "dilated-resnet": Method(
        "dilated_resnet",
        _JAFARIAN,
        "Dilated CNN, seven classes",
        _NETWORK,
        {"7 classes": percentages(99.99)},
    ),
    "fbse-ewt": Method(
        "fbse_ewt",
        _AGARWAL,
        "FBSE-EWT features, 11-layer CNN",
        _AT_RATE,
        {
            "skewness": percentages(96.58, 94.71, 93.83),
            "kurtosis": percentages(91.46, 90.82, 92.65),
        },
        by_patient=False,
    ),
    "cnn-2d": Method(
        "jenkinson",
        _JENKINSON,
        "2-D CNN on leads by time",
        _NETWORK,
        {"MI": percentages(86.36)},
        by_patient=False,
    ),
    "mlp": Method(
        "jenkinson",
        _JENKINSON,
        "The 2-D CNN's baseline",
        _NETWORK,
        {"MI": percentages(59.36)},
        by_patient=False,
    ),
}

# What `--fair` trains: the methods on features of their own, and the networks on the waveform.
FAIR_FEATURES = ("swt-svm", "swt-knn", "dwt-pca", "fbse-ewt")
FAIR_NETWORKS: tuple[str, ...] = ("inception", "lstm-lead-ii", "lstm-12-lead", "lstm-any-rate")
FAIR_NETWORKS += ("dilated-resnet", "cnn-2d", "mlp", "resnet")
# What it only scores. Plain `inception` is taken by the method.
FAIR_SHIPPED = {name: name for name in ("12-lead", "limb", "lead-ii", "lead-i", "lstm")}
FAIR_SHIPPED["shipped-inception"] = "inception"
