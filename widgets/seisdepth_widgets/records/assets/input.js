// The pointer and the keys. A change of the view stays here; a change of a pick goes to Python.

function keyActions(scene, send) {
  // The pick under the pointer, or else the selected one, unless the pointer is on another station.
  const target = () => {
    const {row, pick} = scene.pointed(10)
    const rows = row ? [row] : scene.rows
    const selected = rows.flatMap((each) => each.station.picks).find((each) => scene.isSelected(each))
    return scene.selected = pick ?? selected ?? null
  }
  const station = () => scene.pointed().row?.station ?? scene.byCode.get(target()?.code)
  const onPick = (action, ...values) => {
    const pick = target()
    if (pick) send(action, pick.code, pick.phase, ...values)
    else send("tell", "Point at a pick first, or click on one.")
  }
  const onStation = (action, ...values) => {
    if (station()) send(action, station().code, ...values)
    else send("tell", "Point at a record first.")
  }
  const pick = (phase) => {
    const {row, time} = scene.pointed()
    if (time == null) send("tell", "Point at a record first.")
    else place(scene, send, row.station, phase, time)
  }
  const nudge = (samples) => {
    const pick = target()
    if (pick) send("nudge", pick.code, pick.phase, samples * (scene.byCode.get(pick.code).dt ?? 0.01))
    else scene.pan(Math.sign(samples) * scene.plotWidth / 5)
  }
  const turn = (pages) => scene.turn(pages * scene.count)
  const amplify = (factor) => { scene.gain = clamp(scene.gain * factor, 0.1, 10000) }
  const middle = () => scene.pointed().time == null ? MARGIN.left + scene.plotWidth / 2 : scene.pointer.x
  return {
    p: () => pick("P"),
    s: () => pick("S"),
    d: () => pick(scene.look.phase),
    ArrowUp: () => onStation("first_motion", 1),
    ArrowDown: () => onStation("first_motion", -1),
    ArrowLeft: () => nudge(-1),
    ArrowRight: () => nudge(1),
    "Shift+ArrowLeft": () => nudge(-5),
    "Shift+ArrowRight": () => nudge(5),
    w: () => onPick("weigh", -1),
    W: () => onPick("weigh", 1),
    Backspace: () => onPick("delete"),
    Delete: () => onPick("delete"),
    r: () => onStation("restore"),
    Space: () => turn(1),
    PageDown: () => turn(1),
    "Shift+Space": () => turn(-1),
    PageUp: () => turn(-1),
    i: () => scene.single(station()),
    z: () => scene.zoom(0.5, middle()),
    Z: () => scene.reset(),
    "+": () => amplify(1.5),
    "-": () => amplify(1 / 1.5),
  }
}

function isRecorded(station, time) {
  return Object.values(station.traces ?? {}).some(({raw, start, dt}) => Number.isFinite(raw[Math.round((time - start) / dt)]))
}

// The pick shows at once. Python's answer then takes its place, whether it was kept or not.
function place(scene, send, station, phase, time_s) {
  if (!isRecorded(station, time_s)) return send("tell", `${station.code} has no record at that time.`)
  const pick = {code: station.code, phase, time_s, weight: 1, by: "you"}
  station.picks = [...station.picks.filter((old) => old.phase !== phase), pick]
  scene.selected = pick
  return send("place", station.code, phase, time_s)
}

function followPointer(canvas, scene, send, repaint) {
  let drag = null
  const locate = (event) => {
    const {left, top} = canvas.getBoundingClientRect()
    return scene.pointer = {x: event.clientX - left, y: event.clientY - top}
  }
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return
    const from = locate(event)
    const {row, pick} = scene.pointed()
    drag = {from, last: from, row, pick, time: pick?.time_s, moved: false}
    Object.assign(scene, {selected: pick ?? null, touched: true})
    canvas.setPointerCapture(event.pointerId)
    repaint(false)
  }
  canvas.onpointermove = (event) => {
    const at = locate(event)
    if (drag && Math.abs(at.x - drag.from.x) > 2) drag.moved = true
    if (drag?.moved && drag.pick) {
      at.y = drag.from.y
      drag.to = drag.time + scene.axisAt(at.x) - scene.axisAt(drag.from.x)
      for (const pick of drag.row.station.picks) if (scene.isSelected(pick)) pick.time_s = drag.to
    } else if (drag?.moved) {
      scene.pan(drag.last.x - at.x)
      drag.last = at
    }
    const {row, time, pick} = scene.pointed()
    canvas.style.cursor = pick ? "ew-resize" : time != null ? "crosshair" : row ? "pointer" : ""
    repaint(Boolean(drag?.moved && !drag.pick))
  }
  canvas.onpointerup = () => {
    if (drag?.moved && drag.pick) place(scene, send, drag.row.station, drag.pick.phase, drag.to)
    else if (drag?.row && !drag.moved && drag.from.x < MARGIN.left) scene.single(drag.row.station)
    drag = null
    repaint()
  }
  canvas.onpointerleave = canvas.onpointercancel = (event) => {
    if (event.type === "pointercancel") scene.takeMarks()
    drag = scene.pointer = null
    repaint(false)
  }
  canvas.ondblclick = () => {
    const {row, time, pick} = scene.pointed()
    if (time != null && !pick) place(scene, send, row.station, scene.look.phase, time)
    repaint()
  }
  let scrolled = 0
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault()
    const {x} = scene.pointer ?? locate(event)
    const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1))
    if (x < MARGIN.left) {
      scrolled += down / 100 * Math.max(scene.count / 8, 1)
      scene.turn(Math.trunc(scrolled))
      scrolled %= 1
    } else if (event.shiftKey || Math.abs(across) > Math.abs(down)) scene.pan(across + down)
    else scene.zoom(Math.exp(clamp(down, -200, 200) / 400), x)
    scene.touched = true
    repaint()
  }, {passive: false})
}
