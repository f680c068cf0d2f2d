"""``wabah serve``"""

from typing import Annotated

from typer import Option

from wabah.app.cli import terminal
from wabah.base.messages import Message


def command(
    port: Annotated[int | None, Option("--port", metavar="N", help=Message("web.help_port"))] = None,
    no_browser: Annotated[bool, Option("--no-browser", help=Message("web.help_no_browser"))] = False,
) -> None:
    from wabah.app.web.server import serve

    serve(port, lang=terminal.language("") or None, browser=not no_browser)
