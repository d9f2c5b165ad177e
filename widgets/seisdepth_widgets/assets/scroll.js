// JupyterLab scrolls to the last cell and draws outputs for a while after Run All, so this holds
// the tool in view until the page has come to rest, or the reader takes over.
const LEAST_TOOL_PX = 400
const STEP_MS = 200
const MOST_STEPS = 100
const STEPS_AT_REST = 15

const stop = new AbortController()
let page = null
let steps = 0
let atRest = 0
const timer = setInterval(() => {
  if (++steps > MOST_STEPS || atRest > STEPS_AT_REST) return stop.abort()
  page ??= element.closest(".jp-WindowedPanel-outer")
  if (!page) return
  const before = page.scrollTop
  const outputs = [...page.querySelectorAll(".jp-OutputArea-child")]
  const tool = outputs.find((output) => output.offsetHeight > LEAST_TOOL_PX)
  if (tool) tool.scrollIntoView({block: "start"})
  else page.scrollTop = 0
  atRest = tool && page.scrollTop === before ? atRest + 1 : 0
}, STEP_MS)
stop.signal.addEventListener("abort", () => clearInterval(timer))
for (const kind of ["wheel", "pointerdown", "keydown"]) {
  window.addEventListener(kind, () => stop.abort(), {capture: true, signal: stop.signal})
}
