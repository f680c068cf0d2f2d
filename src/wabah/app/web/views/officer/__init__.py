"""The views of the officer's page."""

from wabah.app.web.views.view import View

VIEWS: dict[str, View] = {}


def warm_up() -> None:
    """Load what the first view will need, while the user is still reading the page."""
