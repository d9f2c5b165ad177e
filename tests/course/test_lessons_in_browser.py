"""What the lessons need of JupyterLab."""

import pytest

pytest_plugins = ["browser"]
pytestmark = pytest.mark.browser


def test_run_all_ends_on_the_first_tool_and_holoviews_asks_for_nothing(chromium, jupyterlab):
    screen = jupyterlab(
        chromium,
        "from IPython.display import HTML\nHTML('<div id=tool style=height:550px>A tool</div>')",
        "import holoviews as hv\nfrom seisdepth.widgets import load_holoviews, scroll_to_tool\n"
        "load_holoviews()\nhv.Curve([1, 2]).opts(height=600)",
        "#\n" * 60,
        "scroll_to_tool()",
    )
    try:
        screen.page.get_by_role("button", name="| Idle").wait_for()
        screen.command("notebook:run-all-cells")
        screen.page.wait_for_function("""() => {
            const {top, bottom} = document.querySelector("#tool")?.getBoundingClientRect() ?? {}
            return top > 0 && top < 110 && bottom < innerHeight && window.Bokeh?.documents?.length
        }""")
    finally:
        screen.close()  # which fails if a request left the server
