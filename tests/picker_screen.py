"""Drives the record section, which is a canvas and not one of Bokeh's figures."""

_WHERE = """(sheet, [code, time]) => {
    const {scene} = sheet
    const row = scene.rows.find((each) => each.station.code === code)
    const {left, top} = sheet.getBoundingClientRect()
    return [left + (time == null ? 20 : scene.x(row, time)), top + row.y]
}"""
_READ = """async (sheet) => {
    do await new Promise(requestAnimationFrame)
    while (!sheet.scene.rows.length || sheet.scene.lacking().length)
    await new Promise(requestAnimationFrame)
}"""


class Sheet:
    """The section on a `browser.Screen`. Times count from the origin time."""

    def __init__(self, screen):
        self.screen, self.mouse = screen, screen.page.mouse
        self.element = screen.within.locator(".sheet")
        self.settle()

    def settle(self):
        """Wait until the records are read and drawn, and all that follows from the picks."""
        self.screen.settle()
        self.element.evaluate(_READ)
        self.screen.within.get_by_text("First motions: …").wait_for(state="hidden")

    def scene(self, expression):
        """Evaluate JavaScript on the `scene`."""
        return self.element.evaluate(f"({{scene}}) => {expression}")

    def hover(self, code, time_s=None):
        """Point at a time on a station's record, or at its name."""
        self.mouse.move(*self.element.evaluate(_WHERE, [code, time_s]))

    def press(self, *keys):
        self.screen.press(*keys)
        self.settle()

    def drag(self, code, start_s, end_s):
        self.hover(code, start_s)
        self.mouse.down()
        self.mouse.move(*self.element.evaluate(_WHERE, [code, end_s]), steps=3)
        self.mouse.up()
        self.settle()

    @property
    def codes(self):
        """The stations on show, from the top."""
        return self.scene("scene.rows.map((row) => row.station.code)")

    @property
    def cursor(self):
        """What the line under the section says."""
        self.element.evaluate(_READ)
        return self.screen.within.locator(".cursor").text_content()
