"""Fixtures that drive tools in Chromium. A test module says `pytest_plugins = ["browser"]`.

`served(make_tool)` is cheap and suits most tests; `lab(*cells)` runs real JupyterLab. Both return
a `Screen`, and fail the test if a request leaves their server or a script on the page fails.
"""

import asyncio
import itertools
import json
import os
import secrets
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import sync_playwright

LAPTOP = {"width": 1366, "height": 768}
PATIENCE_S = int(os.environ.get("SEISDEPTH_PATIENCE_S", 180))  # kernels may need compiling

_PLOT = """(name) => [...Bokeh.index.all_views()].findLast((view) =>
    view.model.name === name && view.frame &&
    view.el.checkVisibility({visibilityProperty: true}))"""
_PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
_KERNEL = "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel"


class Screen:
    """A page with a tool on it. Each action returns once Python has answered it."""

    def __init__(self, browser, origin, dark=False):
        scheme = "dark" if dark else "light"
        self.page = browser.new_context(viewport=LAPTOP, color_scheme=scheme).new_page()
        self.page.set_default_timeout(PATIENCE_S * 1000)
        self.tool = None  # the Python object, when it is served
        self.outside, self.errors = [], []
        self._origin = origin
        self.page.on("request", lambda request: self._note(request.url))
        self.page.on("websocket", lambda socket: self._note(socket.url.replace("ws", "http", 1)))
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on("console", lambda line: line.type == "error" and print(line.text[:500]))

    def _note(self, url):
        if not url.startswith((f"{self._origin}/", "data:", "blob:")):
            self.outside.append(url)

    def settle(self):
        """Wait until every tool has dealt with what was sent, its work is done, and it is drawn."""
        self.page.locator(".seisdepth-tool .title").first.wait_for(state="attached")
        self.page.locator(".seisdepth-tool").evaluate_all(
            f"""(tools) => Promise.race([
                Promise.all(tools.map((tool) => tool.settled?.())).then(() => {_PAINTED}),
                new Promise((_, fail) => setTimeout(fail, {PATIENCE_S * 1000}, "No answer")),
            ])"""
        )

    def pixel(self, plot, x, y):
        """Return where a point in the data of a named figure is on the page."""
        self.page.wait_for_function(f"(name) => ({_PLOT})(name)?.frame.bbox.width > 0", arg=plot)
        return self.page.evaluate(
            f"""([name, x, y]) => {{
                const view = ({_PLOT})(name)
                view.el.scrollIntoView({{block: "nearest"}})
                const {{left, top}} = view.canvas_view.el.getBoundingClientRect()
                return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
            }}""",
            [plot, float(x), float(y)],
        )

    def hover(self, plot, x, y):
        """Move the pointer to a data point."""
        self.page.mouse.move(*self.pixel(plot, x, y), steps=2)

    def click(self, plot, x, y):
        """Click a data point."""
        self.page.mouse.click(*self.pixel(plot, x, y))
        self.page.wait_for_timeout(350)  # Bokeh waits to see whether it is a double click
        self.settle()

    def drag(self, plot, start, end):
        """Drag from one data point to another."""
        self.hover(plot, *start)
        self.page.mouse.down()
        self.page.wait_for_timeout(320)  # as a careful hand does; Bokeh calls it a long press
        self.page.mouse.move(*self.pixel(plot, *end), steps=6)
        self.page.mouse.up()
        self.settle()

    def press(self, *keys):
        """Press keys, named as Playwright names them, with the pointer where it is."""
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def button(self, label):
        """Click the tool's button that has this label."""
        self.within.get_by_role("button", name=label, exact=True).first.click()
        self.settle()

    def fill(self, label, value):
        """Give a value to the number, text, slider or menu that has this label."""
        field = self.within.get_by_label(label, exact=True).locator("visible=true").first
        if field.evaluate("(field) => field.tagName") == "SELECT":
            field.select_option(label=str(value))
        else:
            field.fill(str(value))
            field.blur()
        self.settle()

    def export(self, name, folder):
        """Download one of the tool's exports into a folder, and return its path."""
        self.within.get_by_role("button", name="Export", exact=True).first.click()
        with self.page.expect_download() as download:
            self.within.get_by_role("button", name=name, exact=True).click()
        download.value.save_as(Path(folder, name))
        return Path(folder, name)

    def script(self):
        """Return what the Python button shows."""
        self.button("Python")
        text = self.within.locator("dialog pre").inner_text()
        self.button("Close")
        return text

    def model(self, name, expression="model"):
        """Evaluate JavaScript on the named Bokeh model, such as `model.location`."""
        return self.page.evaluate(
            f"""(name) => {{
                const found = Bokeh.documents.flatMap((doc) => [...doc.all_models])
                const model = found.findLast((each) => each.name === name)
                return {expression}
            }}""",
            name,
        )

    @property
    def within(self):
        """A Playwright locator of the tools on the page."""
        return self.page.locator(".seisdepth-tool")

    @property
    def status(self):
        """The text of the first tool's status line."""
        return self.within.get_by_role("status").first.text_content()

    def screenshot(self, path):
        """Save what the laptop's screen shows."""
        self.page.screenshot(path=path)

    def close(self):
        """Close the page, and fail if it reached outside or a script failed."""
        self.page.context.close()
        assert not self.outside, f"requests left the server: {self.outside}"
        assert not self.errors, f"scripts failed: {self.errors}"


class Notebook(Screen):
    """A notebook in JupyterLab."""

    def command(self, name, **arguments):
        """Run one of JupyterLab's commands to its end."""
        run = "async ([name, args]) => { await jupyterapp.commands.execute(name, args) }"
        self.page.evaluate(run, [name, arguments])

    def wait_for_kernel(self):
        """Wait until cells can be run."""
        self.page.wait_for_function(f"window.jupyterapp && {_KERNEL}?.status === 'idle'")

    def run_all(self):
        """Run every cell, and bring the first tool into view."""
        self.wait_for_kernel()
        self.command("notebook:run-all-cells")
        failed = [o for cell in self.cells for o in cell.get("outputs", ()) if "traceback" in o]
        assert not failed, "\n".join(failed[0]["traceback"])
        self._find_tool()

    def reload(self):
        """Save the notebook and load the page again, with the same kernel."""
        self.command("docmanager:save")
        self.page.reload()
        self.page.wait_for_function(f"window.jupyterapp && {_KERNEL}")
        self._find_tool()

    def _find_tool(self):
        self.page.evaluate("""() => {
            const {content} = jupyterapp.shell.currentWidget
            const shows = (cell) => cell.model.outputs?.toJSON().some(
                (output) => /holoviews_exec|widget-view/.test(Object.keys(output.data ?? {})))
            return content.scrollToItem(content.widgets.findIndex(shows), "start")
        }""")
        self.settle()
        self.within.first.evaluate("(tool) => tool.scrollIntoView({block: 'center'})")
        self.settle()

    def restart_kernel(self):
        """Kill the kernel without warning, and run every cell in the one that takes its place."""
        self.kill_kernel()
        self.run_all()

    def kill_kernel(self):
        """Kill the kernel without warning, and wait for the one that takes its place."""
        process = int(self.python("__import__('os').getpid()"))
        self.page.evaluate(f"""() => {{ {_KERNEL}.requestExecute(
            {{code: "import os; os.getpid() == {process} and os._exit(1)"}}) }}""")
        self.page.locator(".jp-Dialog button.jp-mod-accept").click()
        self.page.evaluate(f"async () => {{ await {_KERNEL}.requestKernelInfo() }}")

    def python(self, expression):
        """Return the value of an expression in the kernel; it must be what JSON holds."""
        reply = self.page.evaluate(
            f"""async (value) => (await {_KERNEL}.requestExecute(
                {{code: "", silent: true, user_expressions: {{value}}}}).done).content""",
            f"__import__('json').dumps({expression}).encode().hex()",
        )["user_expressions"]["value"]
        assert reply["status"] == "ok", reply
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    @property
    def cells(self):
        """The cells, each with its `source` and the errors among its `outputs`."""
        return self.page.evaluate("""() => jupyterapp.shell.currentWidget.model.toJSON().cells.map(
            ({source, outputs = []}) => ({source, outputs: outputs.filter((o) => o.traceback)}))""")

    def close(self):
        self.errors += self.page.evaluate("""() => jupyterapp.shell.currentWidget.model.toJSON()
            .cells.flatMap((cell) => cell.outputs ?? []).map((o) => JSON.stringify(o))
            .filter((text) => text.length < 50000 && text.includes("Traceback (most recent"))""")
        self.page.evaluate("async () => { await jupyterapp.serviceManager.sessions.shutdownAll() }")
        # JupyterLab's own scripts complain when a kernel dies under them.
        self.errors = [error for error in self.errors if "/static/lab/" not in error]
        super().close()


@contextmanager
def launch_chromium():
    """Yield the Chromium on PATH, unable to find any host but loopback."""
    with sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def find_chromium():
    """Return the path of Chromium, or None."""
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def serve_tool(browser, make_tool, dark=False):
    """Serve a tool from a thread of this process, and yield its screen."""
    from seisdepth_widgets.serving import tool_server

    made, servers, ready = [], [], threading.Event()

    def make():
        made.append(make_tool())
        return made[-1]

    def run():
        asyncio.set_event_loop(asyncio.new_event_loop())
        try:
            servers.append(tool_server(make))
            servers[0].start()
        finally:
            ready.set()
        servers[0].io_loop.start()

    threading.Thread(target=run, daemon=True).start()
    ready.wait()
    (server,) = servers
    origin = f"http://127.0.0.1:{server.port}"
    screen = Screen(browser, origin, dark)
    try:
        assert screen.page.goto(origin).ok, "the tool could not be made; see the captured log"
        screen.tool = made[-1]
        screen.settle()
        yield screen
    finally:
        try:
            screen.close()
        finally:
            server.io_loop.add_callback(lambda: (server.unlisten(), server.io_loop.stop()))


@contextmanager
def run_jupyterlab(folder):
    """Run JupyterLab on loopback, with settings of its own; yield a way to open notebooks."""
    root, token = Path(folder, "root"), secrets.token_hex(16)
    root.mkdir()
    places = ("JUPYTER_RUNTIME", "JUPYTER_CONFIG", "JUPYTERLAB_WORKSPACES", "JUPYTERLAB_SETTINGS")
    environment = {f"{name}_DIR": str(Path(folder, name)) for name in places}
    settings = Path(folder, "JUPYTERLAB_SETTINGS", "@jupyterlab", "apputils-extension")
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *("--port=0", f"--IdentityProvider.token={token}", f"--ServerApp.root_dir={root}"),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ]
    log = Path(folder, "jupyterlab.log")
    with log.open("w") as output:
        server = subprocess.Popen(command, env=os.environ | environment, stderr=output)
    numbers = itertools.count(1)

    def open_notebook(browser, *cells):
        number = next(numbers)
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(c) if isinstance(c, str) else c for c in cells]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, root / f"notebook-{number}.ipynb")
        screen = Notebook(browser, origin)
        screen.page.goto(
            f"{origin}/lab/workspaces/w{number}/tree/notebook-{number}.ipynb?{token=!s}"
        )
        return screen

    try:
        deadline = time.monotonic() + PATIENCE_S
        while "is running at" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        (info,) = Path(folder, "JUPYTER_RUNTIME").glob("jpserver-*.json")
        origin = f"http://127.0.0.1:{json.loads(info.read_text())['port']}"
        yield open_notebook
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="session")
def chromium():
    """One browser for the session. Without Chromium tests skip, and in CI they fail."""
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with launch_chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def jupyterlab(chromium, private_cache, tmp_path_factory):
    """One JupyterLab for the session."""
    with run_jupyterlab(tmp_path_factory.mktemp("jupyterlab")) as open_notebook:
        yield open_notebook


@pytest.fixture
def served(chromium):
    """`served(make_tool, dark=False)` opens a tool; the screen's `tool` is the Python object."""
    with ExitStack() as stack:
        yield lambda make, dark=False: stack.enter_context(serve_tool(chromium, make, dark))


@pytest.fixture
def lab(chromium, jupyterlab):
    """`lab(*cells)` opens a notebook of these cells in JupyterLab and runs it.

    With `subshells=True` the page's messages go to a subshell, as some releases send them.
    """
    with ExitStack() as stack:

        def run(*cells, subshells=False):
            screen = jupyterlab(chromium, *cells)
            stack.callback(screen.close)
            if subshells:
                screen.page.wait_for_function(f"window.jupyterapp && {_KERNEL}")
                screen.page.evaluate(
                    f"() => {{ ({_KERNEL}).commsOverSubshells = 'perCommTarget' }}"
                )
            screen.run_all()
            return screen

        yield run
