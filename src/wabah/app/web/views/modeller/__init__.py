"""The views of the modeller's page."""

from importlib import import_module

from wabah.app.web.protocol import View

MAX_MODEL_BYTES = 2_000_000
SEED = 1  # always the same, so that only a change of the model moves the bands

VIEWS = {
    "model-list": View(f"{__name__}.editing:bundled", light=True, seconds=30),
    "model-open": View(f"{__name__}.editing:open_file", light=True, seconds=60),
    "model-check": View(f"{__name__}.editing:check_text", light=True, seconds=30),
    "model-sliders": View(f"{__name__}.editing:set_sliders", light=True, seconds=30),
    "model-keep": View(f"{__name__}.editing:keep_scenario", light=True, seconds=30),
    "model-file": View(f"{__name__}.editing:model_file", light=True, seconds=30),
    "model-follow": View(f"{__name__}.results:follow", quick=True, seconds=60),
    "model-analysis": View(f"{__name__}.results:analysis"),
    "model-derivation": View(f"{__name__}.results:derivation"),
    "model-compare": View(f"{__name__}.results:comparison"),
    "model-download": View(f"{__name__}.results:download"),
    "model-fit-form": View(f"{__name__}.fit_form:fit_form", light=True, seconds=30),
    "model-fit-read": View(f"{__name__}.fitting:read_counts"),
    "model-fit": View(f"{__name__}.fitting:estimate"),
    "model-posterior": View(f"{__name__}.fitting:estimate", seconds=3600),
}


def warm_up_editor() -> None:
    import_module(f"{__name__}.editing")


def warm_up() -> None:
    """Load what the first view will need, while the user is still reading the page."""
    from wabah.app.web.views.modeller.asks import Question
    from wabah.app.web.views.modeller.results import follow
    from wabah.library import load

    follow(Question(lang="id", text=load("sir").text)).to_dict("id")
