// A tool looks live only while Python answers it, and takes no input until it shows the true state.

const PATIENCE_MS = 4000

function keepContact(frame, model, notice, signal) {
  const doc = frame.model.document
  const page = doc.seisdepthPage ??= Math.random().toString(36).slice(2)
  const ended = kernelWatch(frame)
  const silent = isServed()
    ? "The server does not answer. If it has stopped, start it again and reload this page."
    : "The kernel does not answer. Unless it is busy, run this cell again."
  let ping = null
  let pingedAt = -Infinity
  let repeatedAt = 0
  let dead = false

  const live = () => !dead && model.status.pages.includes(page)
  const show = () => {
    dead ||= ended()
    if (live() && model.status.ping === ping) ping = null
    const late = ping != null && performance.now() - pingedAt > PATIENCE_MS
    notice.textContent = dead ? "The kernel has restarted or stopped: run this cell again." : late ? silent : ""
    notice.hidden = !notice.textContent
    notice.previousSibling.inert = !live()
    for (const {el} of frame.child_views.slice(1)) {
      el.inert = !live()
      Object.assign(el.style, notice.hidden ? {opacity: "", filter: ""} : {opacity: 0.35, filter: "grayscale(1)"})
    }
  }
  const call = () => {
    if (dead || performance.now() - pingedAt < PATIENCE_MS) return
    if (ping == null) [ping, pingedAt] = [Math.random(), performance.now()]
    else if (performance.now() - repeatedAt < PATIENCE_MS) return
    repeatedAt = performance.now()
    model.send_msg({page, ping})
  }

  const timer = setInterval(() => { show(); if (ping != null) call() }, 500)
  signal.addEventListener("abort", () => clearInterval(timer))
  for (const name of ["pointerenter", "pointerdown"]) frame.el.addEventListener(name, call, {signal})
  doc.on_event("connection_lost", call)
  model.on("status", show)
  call()
  show()
  return {live, call, dead: () => dead}
}
