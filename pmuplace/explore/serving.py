"""From a question to a running server, until Ctrl-C."""

import os
import secrets
import socket
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress

import uvicorn

from pmuplace.asking.inputs import is_stream
from pmuplace.asking.question import Question
from pmuplace.errors import InputError
from pmuplace.explore.guard import ADDRESS, Guard
from pmuplace.explore.routes import application
from pmuplace.explore.searchers import Searchers
from pmuplace.explore.session import Session
from pmuplace.explore.tables import Tables
from pmuplace.grid.loading import load_grid
from pmuplace.planning.commands.declaration import CASE


def serve(
    question: Question,
    port: int,
    warnings: list[str],
    warn: Callable[[Iterable[str]], None],
    announce: Callable[[str], None],
) -> None:
    """A grid, a table or a rule that is bad from the start is refused before there is any page. Port 0 is any."""
    _check(question)
    with ExitStack() as stack:
        listener = stack.enter_context(_listening(port))
        searchers = stack.enter_context(closing(Searchers()))
        model = question.values["model"]
        point = question.given.get("operating_point", "flow")
        grid = load_grid(question.subject, power_flow=model == "ac", operating_point=point)
        searchers.hand_out(grid)
        tables = stack.enter_context(closing(Tables(grid)))
        session = Session(question, grid, tables, searchers, warnings)
        warn([*session.warnings, *session.inquiry.held.plan.warnings])
        token = secrets.token_urlsafe(24)
        port = listener.getsockname()[1]
        server = _Server(Guard(application(session, token), token, port), session)
        server.announce = lambda: announce(f"http://{ADDRESS}:{port}/{token}/")
        with suppress(KeyboardInterrupt):
            server.run([listener])


class _Server(uvicorn.Server):
    announce: Callable[[], None]

    def __init__(self, app: Guard, session: Session) -> None:
        quiet = {"log_level": "error", "access_log": False, "server_header": False, "proxy_headers": False}
        super().__init__(uvicorn.Config(app, lifespan="off", ws="none", timeout_graceful_shutdown=2, **quiet))  # type: ignore[arg-type]
        self._session = session

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._session.begin()
        self.announce()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Without this, the pages that wait for news would be waited for."""
        self._session.close()
        await super().shutdown(sockets)


def _check(question: Question) -> None:
    if question.command.subject is not CASE:
        raise InputError(f"explore needs a grid, and {question.name} has none. Use run.")
    for path in (str(path) for path in question.inputs[1:] if is_stream("table", str(path))):
        raise InputError(f"explore watches {path} for changes, but it can be read only once. Give a file.")


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"The port must lie between 0 and 65535, not {str(port)[:40]}.")
    try:
        return socket.create_server((ADDRESS, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Port {port} cannot be used: {cause}. Choose another, or leave --port out.") from None
