"""The pages and the few routes that they call."""

import json
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect

from wabah.app.web import kept, protocol
from wabah.app.web.guard import Guard
from wabah.app.web.uploads import MAX_FILE_BYTES, Uploads
from wabah.app.web.views import VIEWS
from wabah.app.web.views.modeller import MAX_MODEL_BYTES
from wabah.app.web.workers import Workers
from wabah.base.errors import WabahError
from wabah.base.messages import LANGUAGES, Message, text
from wabah.base.version import __version__
from wabah.reports.html import TEMPLATES

MAX_REQUEST_BYTES = 10_000_000
MAX_CASE_FILES = 200
_HERE = Path(__file__).parent
_PAGES = {"/": "home", "/officer": "officer", "/modeller": "modeller"}
_WORKERS = {"home": ("long", "light", "quick"), "officer": ("long",), "modeller": ("light", "quick")}
_SHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_COOKIE = "wabah-lang"
# FastAPI can be set, from the environment, to send requests and errors to a collector. These may hold patients' data.
_NO_TELEMETRY: Any = dict.fromkeys(("auto_configure", "tracing", "metrics", "logs"), False)

mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say otherwise
mimetypes.add_type("text/css", ".css")


class _TooLarge(WabahError):
    """A request's body is past its limit."""


def create_app(port: int, lang: str | None = None) -> FastAPI:
    """The app for a server on ``port``. Without ``lang``, a page starts in the browser's language."""
    uploads = Uploads()
    workers = Workers(uploads)
    templates = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            workers.close()

    app = FastAPI(lifespan=lifespan, openapi_url=None, telemetry=_NO_TELEMETRY)
    app.add_middleware(Guard, port=port)

    def language(request: Request) -> str:
        browser = request.headers.get("accept-language", "")[:2].lower()
        wishes = request.query_params.get("lang"), request.cookies.get(_COOKIE), lang, browser, "en"
        return next(wish for wish in wishes if wish in LANGUAGES)

    @app.exception_handler(WabahError)
    async def refuse(request: Request, error: WabahError) -> Response:
        return JSONResponse({"error": error.render(language(request))}, 413 if isinstance(error, _TooLarge) else 400)

    @app.exception_handler(ClientDisconnect)
    async def forget(request: Request, error: ClientDisconnect) -> Response:
        return Response(status_code=400)

    async def page(request: Request) -> Response:
        name, spoken = _PAGES[request.url.path], language(request)
        for kind in _WORKERS[name]:
            workers.warm_up(kind)
        limits = {"max_file_bytes": MAX_FILE_BYTES, "max_model_bytes": MAX_MODEL_BYTES, "max_files": MAX_CASE_FILES}
        fields = {"page": name, "lang": spoken, "version": __version__, "has_kept": kept.path().is_file(), **limits}
        response = HTMLResponse(templates.get_template(f"{name}.html").render(fields, text=partial(_say, spoken)))
        if request.query_params.get("lang") == spoken:
            response.set_cookie(_COOKIE, spoken, max_age=365 * 86400, httponly=True, samesite="strict")
        return response

    for path in _PAGES:
        app.get(path)(page)

    @app.get("/static/report.css")
    async def report_style() -> Response:
        return FileResponse(TEMPLATES / "style.css")

    @app.post("/api/uploads")
    async def upload(request: Request, name: str = "") -> dict[str, str]:
        key = uploads.add(name, await _body(request, MAX_FILE_BYTES))
        workers.forget_removed()  # old files may have given way
        if name.casefold().endswith(_SHEETS):  # while the user says what the counts are
            workers.warm_up("long")
        return {"id": key}

    @app.get("/api/uploads/{key}")
    async def is_held(key: str) -> dict[str, bool]:
        return {"held": key in uploads}

    @app.delete("/api/uploads/{key}")
    async def remove(key: str) -> dict[str, bool]:
        uploads.remove(key)
        workers.forget_removed()
        return {"held": False}

    @app.post("/api/kept")
    async def open_kept() -> dict[str, Any]:
        files, reading = kept.fetch()
        held = [{"id": uploads.add(file.name, file.content), "name": file.name} for file in files]
        return {"files": held, "reading": reading}

    @app.delete("/api/kept")
    async def discard_kept() -> dict[str, Any]:
        kept.discard()
        return {"files": []}

    @app.post("/api/views/{name}")
    async def view(request: Request, name: str) -> Response:
        fields = _json_object(await _body(request, MAX_REQUEST_BYTES))
        if name not in VIEWS or not isinstance(keys := fields.get("uploads", []), list):
            raise WabahError(Message("web.bad_request"))
        spoken = language(request)
        fields |= {"lang": spoken, "uploads": tuple(dict.fromkeys(map(uploads.get, keys)))}
        lines = workers.run(VIEWS[name], protocol.Request(VIEWS[name].function, spoken, fields), keys)

        async def close() -> None:
            await lines.aclose()

        return StreamingResponse(lines, media_type="application/x-ndjson", background=BackgroundTask(close))

    app.mount("/static", StaticFiles(directory=_HERE / "static"))
    return app


def _say(lang: str, key: str, /, **fields: object) -> str:
    return text(key, lang, **fields)


async def _body(request: Request, limit: int) -> bytes:
    """The body, read into memory alone: a form's parser would spool a large file to the disk."""
    refusal = _TooLarge(Message("web.too_large", limit=limit / 1e6))
    if int(request.headers.get("content-length", 0)) > limit:
        raise refusal
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise refusal
    return bytes(body)


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise WabahError(Message("web.bad_request"))
    return fields
