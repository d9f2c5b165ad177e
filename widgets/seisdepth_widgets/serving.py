"""A tool outside a notebook, on Panel's own server."""

import errno
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.server import Server, get_server

from seisdepth.errors import InputError
from seisdepth_widgets._page import allow_origins
from seisdepth_widgets.tool import Tool

LOOPBACK = "127.0.0.1"


def tool_server(
    make_tool: Callable[[], Tool[Any]],
    *,
    title: str = "seisdepth",
    port: int = 0,
    address: str = LOOPBACK,
    origins: tuple[str, ...] = (),
) -> Server:
    """Return a server, bound but not started, that makes a tool for each window.

    Port 0 takes a free one. Pages may connect under the address, `localhost`, or any
    `HOST:PORT` in `origins`.
    """

    def page() -> pn.Column:
        tool = make_tool()

        def look_for_others() -> None:
            if sum(session.connection_count > 0 for session in server.get_sessions()) > 1:
                tool.state.warn_of_other_window()

        pn.state.onload(look_for_others)
        return tool.panel()

    try:
        server = get_server(page, port=port, address=address, title=title)
    except OSError as error:
        cause = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"Cannot listen on {address}:{port}: {cause}. Choose another --port or --address."
        ) from None
    hosts = {f"{host}:{server.port}" for host in ("localhost", address)}
    allow_origins(server, [*hosts, *origins])
    return server
