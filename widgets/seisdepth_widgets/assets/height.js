// Gives the room that is left in the window to the parts that `Tool.tall` made.

const TALLEST_PX = 1400

function useHeight(frame, signal) {
  const {el} = frame
  let spare = 0
  const heightWith = (px) => {
    el.style.setProperty("--sd-spare", `${px}px`)
    return el.offsetHeight
  }
  const fit = () => {
    const notebook = ancestor(el, ".jp-WindowedPanel-outer")
    if (notebook) observer.observe(notebook)
    const room = notebook ? notebook.clientHeight - 24 : isServed() ? innerHeight - 2 : 0
    const height = el.offsetHeight
    const parts = (heightWith(spare + 100) - height) / 100
    if (parts > 0) spare = Math.max(0, Math.floor(spare + (Math.min(room, TALLEST_PX) - height) / parts))
    heightWith(spare)
  }
  const observer = new ResizeObserver(() => requestAnimationFrame(fit))
  observer.observe(el)
  addEventListener("resize", fit, {signal})
  signal.addEventListener("abort", () => observer.disconnect())
}
