"""The models that `beatwise train` knows. A new one is a line here, and perhaps a network."""

from collections.abc import Sequence
from dataclasses import replace

from beatwise.device.leads import standard_lead
from beatwise.device.model import SETUP_CHECKS
from beatwise.errors import InputError
from beatwise.host.compared_recipes import COMPARED
from beatwise.host.data import Record
from beatwise.host.training.augment import Augmentation
from beatwise.host.training.recipe import Recipe
from beatwise.host.training.schedule import Schedule
from beatwise.host.windows import source_leads
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import Window

EIGHT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
_FRONT_ENDS = 4
_NORMALISED = Window((), smooth=False, knee_uv=600, normalised=True)


def infarct_or_normal(record: Record) -> bool:
    """The published methods' task, which leaves every other heart disease out."""
    return record.infarct or record.normal


_TEACHER = Recipe(
    description="A wide network on all leads, as recorded.",
    network="wide",
    window=Window(EIGHT_LEADS, smooth=False, knee_uv=1000),
    schedule=Schedule(epochs=18, batch=128, learning_rate=6e-3, weight_decay=0.05),
    augmentation=Augmentation(),
    mixup=0.2,
    side_tasks=True,
)
_SMALL_CHANGES = Augmentation(shift_ms=8, stretch=0.025)


def default_recipe(leads: tuple[str, ...], description: str) -> Recipe:
    recipe = Recipe(
        description=description,
        network="compact",
        window=replace(_NORMALISED, leads=leads),
        schedule=Schedule(epochs=50, batch=128, learning_rate=1e-2, weight_decay=0.05),
        augmentation=_SMALL_CHANGES,
        mixup=0.3,
        clean_share=0.5,
        front_ends=_FRONT_ENDS,
        side_tasks=True,
        other_disease_target=0.1,
        teacher=_TEACHER,
    )
    if len(leads) == 1:
        return recipe
    # A standard size costs about 0.01 of AUC. More leads keep their size, and learn a wrong gain.
    recipe = replace(
        recipe,
        window=replace(recipe.window, normalised=False),
        augmentation=Augmentation(shift_ms=10, stretch=0.04),
        wrong_gain_share=0.1,
        clean_share=0.55,
        other_disease_target=0.05,
    )
    if len(leads) < len(EIGHT_LEADS):
        return recipe
    return replace(
        recipe,
        schedule=replace(recipe.schedule, epochs=80),
        mixup=0.4,
        clean_share=0.7,
        other_disease_target=0.025,
        sites=True,
        teacher=None,
    )


def published_recipe(description: str, network: str, window: Window, schedule: Schedule) -> Recipe:
    """A paper's network, input and task, trained as the default models are."""
    return Recipe(
        description=description,
        network=network,
        window=replace(window, smooth=False, knee_uv=600, normalised=True),
        schedule=schedule,
        keep=infarct_or_normal,
        augmentation=_SMALL_CHANGES,
        clean_share=0.5,
        front_ends=_FRONT_ENDS,
        teacher=_TEACHER,
    )


RECIPES = {
    "12-lead": default_recipe(EIGHT_LEADS, "All twelve leads; also names the infarct's site."),
    "limb": default_recipe(("I", "II"), "Any two limb leads."),
    "lead-ii": default_recipe(("II",), "Lead II alone."),
    "lead-i": replace(
        default_recipe(("I",), "Lead I alone, as from a watch or two hands."),
        clean_share=0.4,
        least_specificity=0.85,
    ),
    "inception": published_recipe(
        "Shallow inception CNN (Reasat 2019) on 3 s of II, III and aVF.",
        "inception",
        Window(("II", "III", "aVF"), "segment", rate_hz=64, samples=196, before_ms=2560),
        Schedule(epochs=30, batch=64, learning_rate=2e-2, clip_norm=5),
    ),
    "lstm": published_recipe(
        "LSTM 50-25-10 (Martin 2021) on single beats of lead II.",
        "lstm",
        Window(("II",), "beat", rate_hz=125, samples=125, before_ms=496),
        Schedule(epochs=50, batch=64, learning_rate=4e-3, clip_norm=5),
    ),
}


RECIPES |= {
    f"setup-{name}": Recipe(
        description=f"The set-up check for {name}.",
        network="setup_check",
        window=replace(_NORMALISED, leads=tuple(source_leads(RECIPES[name].window.leads))),
        schedule=Schedule(epochs=60, batch=256, learning_rate=1e-2, weight_decay=0.02),
        augmentation=Augmentation(st_shift_share=0.1),
        front_ends=_FRONT_ENDS,
        setup_check=True,
        # Lead I mostly comes from handheld recorders, where wrong set-ups are common.
        refusals=0.01 if name == "lead-i" else 0.004,
    )
    for name in SETUP_CHECKS
}
RECIPES |= COMPARED


def choose_recipe(name: str | None, leads: Sequence[str] | None = None) -> Recipe:
    """A recipe from the table, on other leads if they are given. Leads alone get the default."""
    if name not in RECIPES and (name or not leads):
        asked = f"there is no recipe {name!r}" if name else "no recipe was named"
        raise InputError(f"{asked}: give --leads, or one of {', '.join(RECIPES)}")
    if not leads:
        return RECIPES[name or ""]
    standard = tuple(standard_lead(lead) or "" for lead in leads)
    if not all(standard) or len(set(standard)) < len(standard):
        raise InputError(
            f"--leads is {','.join(leads)!r}: name any of {', '.join(LEADS)}, once each"
        )
    if name is None:
        return default_recipe(standard, f"The default network on {', '.join(standard)}.")
    return replace(
        RECIPES[name],
        description=f"The {name} recipe on {', '.join(standard)}.",
        window=replace(RECIPES[name].window, leads=standard),
    )
