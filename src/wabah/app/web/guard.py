"""Who may talk to the server, and what a browser may do with its answers."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wabah.base.messages import LANGUAGES, text

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",  # results must not stay in the browser's cache
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Refuses what another site sends through the user's browser, also by pointing its own name at this machine."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        ports = [f":{port}", *([""] if port == 80 else [])]
        self.hosts = {name + suffix for name in ("127.0.0.1", "localhost") for suffix in ports}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if scope["type"] != "lifespan" and not self._own(Headers(scope=scope), scope.get("method", "")):
            app = PlainTextResponse("\n".join(text("web.foreign", lang) for lang in LANGUAGES), 403)
        await app(scope, receive, send_guarded)

    def _own(self, headers: Headers, method: str) -> bool:
        hosts = [host.lower() for host in headers.getlist("host")]
        if len(hosts) != 1 or hosts[0] not in self.hosts:
            return False
        if any(origin.lower() != f"http://{hosts[0]}" for origin in headers.getlist("origin")):
            return False
        followed_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return followed_link or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
