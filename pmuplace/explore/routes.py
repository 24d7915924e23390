"""The requests that the page makes."""

import inspect
from collections.abc import Awaitable, Callable
from importlib.resources import files
from string import Template

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route

from pmuplace.errors import InputError, require_choice
from pmuplace.explore.asked import TABLES
from pmuplace.explore.session import Session
from pmuplace.files import limits
from pmuplace.files.reading import decode, parsed_json
from pmuplace.report.render.web.maps import shared_source
from pmuplace.report.wording import printable

_WAITING_SECONDS = 20.0
_ACTION_BYTES = 10_000
_SCRIPTS = ("form", "buses", "curve", "app")


def application(session: Session, token: str) -> Starlette:
    handlers = _Handlers(session)
    routes = [
        Route("/", _constant(Template(_own("app.html")).substitute(map=shared_source("html")), "text/html")),
        Route("/app.css", _constant(shared_source("css") + _own("app.css"), "text/css")),
        Route(
            "/app.js", _constant(shared_source("js") + "".join(_own(f"{n}.js") for n in _SCRIPTS), "text/javascript")
        ),
        Route("/state", handlers.state),
        Route("/do/{action}", handlers.act, methods=["POST"]),
        Route("/upload/{table}", handlers.upload, methods=["POST"]),
        Route("/download/{kind}", handlers.download),
    ]
    refusals = {InputError: handlers.refuse, ClientDisconnect: handlers.refuse}
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=refusals)


def _own(name: str) -> str:
    return files(__package__).joinpath("page", name).read_text("utf-8")


def _constant(content: str, media_type: str) -> Callable[[Request], Response]:
    return lambda _: Response(content, media_type=media_type)


class _Handlers:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._actions: dict[str, Callable[..., Awaitable[None] | None]] = {
            "ask": session.inquiry.search,
            "field": session.enter,
            "kind": session.choose_kind,
            "point": session.choose_point,
            "mark": session.mark,
            "fail": session.fail,
            "undo": session.undo,
            "stop": session.inquiry.stop,
            "check": session.check_tables,
            "reread": session.read_tables_again,
            "pin": session.pin,
            "unpin": session.pins.remove,
            "compare": session.pins.compare,
        }

    async def state(self, request: Request) -> Response:
        """Waits while the page's `version` is the current one."""
        known = request.query_params
        await self._session.after(known.get("version", ""), _WAITING_SECONDS)
        return JSONResponse(self._session.state(known))

    async def act(self, request: Request) -> Response:
        """The body is a list of texts."""
        require_choice(name := request.path_params["action"], tuple(self._actions), "action")
        body = b""
        async for chunk in request.stream():
            limits.require_within(len(body := body + chunk), _ACTION_BYTES, "The request", "bytes")
        texts = parsed_json(decode(body, "The request"), "The request")
        action = self._actions[name]
        count = len(inspect.signature(action).parameters)
        if not (isinstance(texts, list) and len(texts) == count and all(isinstance(text, str) for text in texts)):
            raise InputError(f"The action {name} takes a list of {count} texts.")
        if (work := action(*texts)) is not None:
            await work
        return JSONResponse({"version": self._session.changed()})

    async def upload(self, request: Request) -> Response:
        require_choice(key := request.path_params["table"], TABLES, "table")
        name = request.query_params.get("name", "")
        size = int(request.headers.get("content-length", 0))
        table = await self._session.tables.uploaded(key, name, request.stream(), size)
        self._session.edit(self._session.asked.having(key, table))
        return JSONResponse({"version": self._session.changed()})

    async def download(self, request: Request) -> Response:
        name, content = await self._session.download(request.path_params["kind"])
        disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(content, media_type="application/octet-stream", headers=disposition)

    async def refuse(self, _: Request, error: Exception) -> Response:
        return JSONResponse({"error": printable(str(error))}, 400)
