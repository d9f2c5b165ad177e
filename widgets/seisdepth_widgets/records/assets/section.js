// Puts the section together. All text is set as text, never as HTML.

const CORNERS_HZ = [0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30]
const MOST_ASKED = 100  // stations, in one message
const ASK_AGAIN_MS = 8000  // a message can be lost while the page connects

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}

// The records follow the slider while it is dragged. It pushes the other corner ahead of it.
function cornerSlider(scene, end, send, repaint) {
  const values = end ? [...CORNERS_HZ, 0] : [0, ...CORNERS_HZ]
  const name = end ? "Low-pass" : "High-pass"
  const input = make("input", {type: "range", min: 0, max: values.length - 1, ariaLabel: name})
  const output = make("output")
  input.oninput = () => {
    const band = [...scene.band]
    band[end] = values[input.valueAsNumber]
    if (band[1] && band[0] >= band[1]) band[1 - end] = CORNERS_HZ[CORNERS_HZ.indexOf(band[end]) + (end ? -1 : 1)] ?? 0
    scene.band = band
    repaint()
  }
  input.onchange = () => send("band", ...scene.band)
  const show = () => {
    const hz = scene.band[end]
    input.value = hz ? values.findIndex((value) => value >= hz) : values.indexOf(0)
    output.textContent = hz ? `${hz} Hz` : "off"
  }
  return {element: make("label", {title: `${name}: causal, two poles. f gives the next band.`}, end ? "to" : "Filter", input, output), show}
}

export function render({model, view}) {
  const scene = new Scene(model)
  const life = new AbortController()
  const [records, marks] = [make("canvas"), make("canvas")]
  const sheet = make("div", {className: "sheet"}, records, marks)
  const cursor = make("div", {className: "items cursor"})
  const pages = make("span")
  const send = (...action) => model.send_msg({do: action, number: model.survey.number})

  let asking = null
  const ask = () => {
    const need = asking ? [] : scene.lacking().slice(0, MOST_ASKED)
    if (!need.length) return
    model.send_msg({need, ask: Math.random(), number: model.survey.number})
    asking = setTimeout(() => { answered(); if (!life.signal.aborted) repaint() }, ASK_AGAIN_MS)
  }
  const answered = () => { asking = clearTimeout(asking) }

  let due = null
  const paint = () => {
    const whole = due
    due = null
    Object.assign(scene, {width: sheet.clientWidth, height: sheet.clientHeight})
    if (scene.plotWidth < 20 || scene.plotHeight < 20 || !model.survey.number) return
    const style = getComputedStyle(sheet)
    const colours = {ink: style.color, muted: style.getPropertyValue("--muted"), paper: style.getPropertyValue("--paper")}
    if (whole) {
      scene.layOut()
      paintRecords(records, scene, colours)
      for (const slider of sliders) slider.show()
      const [first, last] = [scene.first + 1, scene.first + scene.rows.length]
      pages.textContent = `${first < last ? `${first}–` : ""}${last} of ${scene.stations.length}`
      ask()
    }
    paintMarks(marks, scene, colours)
    cursor.textContent = cursorWords(scene)
    for (const each of onPick) each.disabled = !scene.selected
    sheet.dispatchEvent(new Event("painted"))
  }
  let reported = false
  const repaint = (whole = true) => {
    if (reported !== scene.touched && (reported = scene.touched)) model.send_msg({touched: true})
    if (due == null) requestAnimationFrame(paint)
    due ||= whole
  }

  const actions = keyActions(scene, send)
  const act = (key) => {
    scene.touched = true
    scene.layOut()
    actions[key]()
    repaint()
  }
  const button = (words, key, title) => make("button", {title, onclick: () => act(key)}, words)
  const sliders = [0, 1].map((end) => cornerSlider(scene, end, send, repaint))
  const onPick = [
    button("↑", "ArrowUp", "First motion up (↑)"),
    button("↓", "ArrowDown", "First motion down (↓)"),
    button("w−", "w", "Less weight (w)"),
    button("w+", "W", "More weight (W)"),
    button("✕", "Delete", "Delete the selected pick (Backspace)"),
  ]
  const paging = [button("▴", "PageUp", "The stations before (Shift+Space)"), button("▾", "PageDown", "The next stations (Space)")]
  const strip = make("div", {className: "items"}, ...sliders.map((slider) => slider.element),
    make("div", {className: "options"}, ...onPick), make("div", {className: "pages"}, pages, ...paging))

  // The line of the depth on show is dragged without Python, and the predicted times go with it.
  let line = null
  const followLine = () => {
    if (line || !(line = view.model.document?.get_model_by_id(model.source.line))) return
    line.properties.location.change.connect(() => {
      scene.depth = line.location
      repaint(scene.look.align === "phase")
    })
  }

  // Each part is taken up when it is new, in the order in which they depend on each other.
  const taken = {}
  const update = () => {
    if (!model.survey.number) return
    const isNew = (name) => taken[name] !== (taken[name] = model[name])
    const fresh = isNew("survey")
    if (fresh) {
      scene.takeSurvey()
      answered()
    }
    if (isNew("source") || fresh) scene.takeSource()
    if (isNew("look") || fresh) scene.takeLook()
    if (isNew("marks") || fresh) scene.takeMarks()
    if (isNew("chunk") && model.chunk.number === model.survey.number) {
      scene.takeChunk()
      answered()
    }
    followLine()
    repaint()
  }
  model.on(["survey", "source", "look", "marks", "chunk"], () => setTimeout(update))
  update()

  followPointer(marks, scene, send, repaint)
  const resizing = new ResizeObserver(() => repaint())
  resizing.observe(sheet)
  sheet.ontransitionend = () => repaint()
  for (let host = view.parent; host; host = host.parent) {
    host.el.addEventListener("seisdepth-key", (event) => {
      if (!Object.hasOwn(actions, event.detail) || !sheet.checkVisibility({visibilityProperty: true})) return
      event.preventDefault()
      act(event.detail)
    }, {signal: life.signal})
  }
  model.on("remove", () => {
    life.abort()
    resizing.disconnect()
  })
  sheet.scene = scene
  return make("div", {className: "section"}, strip, sheet, cursor)
}
