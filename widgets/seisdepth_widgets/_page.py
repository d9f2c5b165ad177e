"""What differs between a notebook, a server and a script: loading, scheduling and sending.

Every use of the private parts of Panel, Bokeh and jupyter_bokeh is here, or in `assets/page.js`.
They are why `pyproject.toml` caps those versions.
"""

import asyncio
import base64
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import panel as pn
from panel.io import notebook, resources
from panel.io.model import diff
from panel.io.notebook import block_comm, send

Soon = Callable[[Callable[[], None]], Any]

_RETRY_S = 0.05
_unsent: dict[Any, list[Any]] = {}


def _kernel() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None)


def scheduler() -> Soon | None:
    """Return a way, safe in any thread, to run a function on this page's event loop.

    A script has none.
    """
    document = pn.state.curdoc
    if document is not None and document.session_context:
        return document.add_next_tick_callback
    try:
        return asyncio.get_running_loop().call_soon_threadsafe if _kernel() else None
    except RuntimeError:
        return None


def receive_on_loop(view: pn.viewable.Viewable, soon: Soon) -> None:
    """Deal with a notebook's messages to a view in this thread.

    Some releases of JupyterLab send them to a subshell, whose thread would race with a redraw.
    """
    vars(view)["_on_msg"] = _on_loop(view._on_msg, soon)


def _on_loop(receive: Callable[..., None], soon: Soon) -> Callable[..., None]:
    home = threading.current_thread()

    def on_msg(*message: Any) -> None:
        if threading.current_thread() is home:
            receive(*message)
        else:
            soon(partial(receive, *message))

    return on_msg


def allow_origins(server: Any, hosts: Iterable[str]) -> None:
    """Let pages connect under more names, once the server knows its port."""
    server._tornado.websocket_origins.update(hosts)


def forget_style_sheets(view: pn.viewable.Viewable) -> None:
    """Make new parts of a view bring their own style sheets, which a reloaded page may lack."""
    for ref in view._models.keys() & pn.state._views.keys():
        pn.state._stylesheets.pop(pn.state._views[ref][2], None)


@cache
def _data_url(name: str) -> str:
    css = (resources.DIST_DIR / name).read_bytes()
    return f"data:text/css;base64,{base64.b64encode(css).decode()}"


@cache
def _keep_style_sheets_local() -> None:
    """Panel inlines the style sheets of a first display only, and asks its CDN for later ones."""
    original = resources.patch_stylesheet

    def patch(stylesheet: Any, dist_url: str) -> None:
        url = str(getattr(stylesheet, "url", ""))
        name = url.removeprefix(resources.CDN_DIST).split("?")[0]
        from_cdn = dist_url == resources.CDN_DIST and url.startswith(dist_url)
        if from_cdn and (resources.DIST_DIR / name).is_file():
            stylesheet.url = _data_url(name)
        else:
            original(stylesheet, dist_url)

    for name, module in list(sys.modules.items()):
        if name.startswith("panel.") and vars(module).get("patch_stylesheet") is original:
            vars(module)["patch_stylesheet"] = patch


@cache
def _prepare_for_ipywidgets() -> None:
    """Mend the way through jupyter_bokeh, which `pn.ipywidget` and VS Code take.

    Its view fails unless Bokeh is there already, and Panel waits 0.1 s before loading that. Its
    messages may come in a subshell's thread.
    """
    from jupyter_bokeh.widgets import BokehModel

    autoload = notebook._autoload_js

    def at_once(**parts: Any) -> str:
        return "load_or_wait()".join(autoload(**parts).rsplit("setTimeout(load_or_wait, 100)", 1))

    vars(notebook)["_autoload_js"] = at_once
    if soon := scheduler():
        BokehModel._sync_model = _on_loop(BokehModel._sync_model, soon)


def load_scripts() -> None:
    """Put Bokeh and Panel into the running cell's output, so that nothing is fetched.

    Each cell that shows a tool does so, as the page may have been reloaded since the last one.
    """
    if _kernel():
        _keep_style_sheets_local()
        _prepare_for_ipywidgets()
        pn.extension(inline=True, browser_info=False)


@contextmanager
def one_update(view: pn.viewable.Viewable) -> Iterator[None]:
    """Send all that changes inside the block to the browser together."""
    document = pn.state.curdoc
    if document is not None and document.session_context:
        with pn.io.hold(document):
            yield
    elif pn.state._hold:
        yield
    else:
        try:
            with block_comm():
                yield
        finally:
            _push(view)


def _push(view: pn.viewable.Viewable) -> None:
    """Send a view's changes to the notebook, in order.

    Until the page has connected, Panel would retry each on a timer of its own, and an old one
    could arrive last.
    """
    for ref in view._models.keys() & pn.state._views.keys():
        _, _, document, comm = pn.state._views[ref]
        if comm and (message := diff(document)):
            _unsent.setdefault(comm, []).append(message)
            if len(_unsent[comm]) == 1:
                _flush(comm)


def _flush(comm: Any) -> None:
    if comm._comm:
        for message in _unsent.pop(comm):
            send(comm, message)
    elif kernel := _kernel():
        kernel.io_loop.call_later(_RETRY_S, _flush, comm)
