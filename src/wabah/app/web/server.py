"""``wabah.serve``."""

import errno
import socket
import threading
import webbrowser

import uvicorn

from wabah.app.web.routes import create_app
from wabah.base.errors import WabahError, check_language
from wabah.base.messages import Message
from wabah.base.progress import watcher

HOST = "127.0.0.1"
# Always the same if it is free, because a browser keeps a page's edits under its port.
DEFAULT_PORT = 8642


def serve(port: int | None = None, *, lang: str | None = None, browser: bool = True) -> None:
    """Run the web app on this machine alone, until Ctrl-C.

    Args:
        port: By default 8642, or any free one if that is taken; 0 is any free one.
        lang: The language in which the pages start; by default the browser's.
        browser: Whether to open the first page.
    """
    if lang is not None:
        check_language(lang)
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        address = f"http://{HOST}:{port}/"
        config = uvicorn.Config(
            create_app(port, lang),
            log_config=None,
            log_level="critical",
            access_log=False,
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=0,
        )
        watcher().notice(Message("web.serving", address=address))
        if browser:  # its request waits at the socket until the server is up
            first = address + (f"?lang={lang}" if lang else "")
            threading.Thread(target=webbrowser.open, args=[first], daemon=True).start()
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    if port is not None and (isinstance(port, bool) or not isinstance(port, int) or not 0 <= port <= 65535):
        raise WabahError(Message("web.bad_port", port=str(port)))
    try:
        return socket.create_server((HOST, DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        key = "web.port_taken" if error.errno == errno.EADDRINUSE else "web.port_refused"
        raise WabahError(Message(key, port=port)) from None
