// Draws the controls that controls.py describes. All text is set as text, never as HTML.

const make = (tag, properties = {}) => Object.assign(document.createElement(tag), properties)
const decimals = (step) => (String(step ?? 1).split(".")[1] ?? "").length

// Each builder adds its input to `box`, and returns the function that shows a description in it.
const builders = {
  break: () => () => {},

  readout(box) {
    const span = box.appendChild(make("span"))
    return (item) => {
      span.textContent = item.value ?? ""
      span.style.color = item.colour ? `light-dark(${item.colour}, color-mix(in srgb, ${item.colour} 65%, white))` : ""
      box.title = item.tip ?? (item.wrap ? "" : span.textContent)
    }
  },

  button(box, send) {
    const button = box.appendChild(make("button", {onclick: (event) => send(null, event)}))
    return (item) => { button.textContent = item.label }
  },

  toggle(box, send) {
    const input = make("input", {type: "checkbox", onchange: () => send(input.checked)})
    box.prepend(input)
    return (item) => { input.checked = item.value }
  },

  number(box, send) {
    const input = box.appendChild(make("input", {type: "number"}))
    let shown = ""
    input.oninput = () => { input.typing = true }
    input.onchange = input.onblur = () => {
      if (!input.typing) return
      input.typing = false
      const {valueAsNumber: value, min, max} = input
      if (Number.isNaN(value)) input.value = shown
      else send(Math.min(Math.max(value, min === "" ? value : +min), max === "" ? value : +max))
    }
    return (item) => {
      Object.assign(input, {min: item.low ?? "", max: item.high ?? "", step: item.step ?? "any"})
      shown = item.value == null ? "" : String(+item.value.toFixed(decimals(item.step ?? 0.01) + 1))
      if (!input.typing) input.value = shown
    }
  },

  text(box, send) {
    const input = box.appendChild(make("input", {type: "text"}))
    let timer = null
    const commit = () => {
      if (timer != null) send(input.value)
      clearTimeout(timer)
      timer = null
    }
    input.onchange = commit
    input.oninput = () => {
      clearTimeout(timer)
      timer = setTimeout(commit, 600)
    }
    return (item) => {
      input.placeholder = item.placeholder ?? ""
      if (!input.matches(":focus")) input.value = item.value ?? ""
    }
  },

  slider(box, send, first, view) {
    const input = box.appendChild(make("input", {type: "range"}))
    const output = box.appendChild(make("output"))
    const span = first.moves && view.model.document.get_model_by_id(first.moves)
    const show = (value) => {
      input.value = value
      output.textContent = value == null ? "" : value.toFixed(Math.min(decimals(input.step), 3))
    }
    let held = false
    let sent = 0
    input.oninput = () => {
      held = true
      show(input.valueAsNumber)
      if (span) span.location = input.valueAsNumber
      if (first.live && Date.now() - sent > 120) {
        sent = Date.now()
        send(input.valueAsNumber)
      }
    }
    input.onchange = () => {
      held = false
      send(input.valueAsNumber)
    }
    input.onpointerup = () => { held = false }
    span?.properties.location.change.connect(() => held || show(span.location))
    return (item) => {
      Object.assign(input, {min: item.low, max: item.high, step: item.step})
      output.style.minWidth = `${item.high.toFixed(Math.min(decimals(item.step), 2)).length}ch`
      if (!held) show(item.value)
    }
  },

  choice(box, send) {
    const group = box.appendChild(make("span", {className: "options"}))
    return (item) => {
      while (group.children.length > item.options.length) group.lastChild.remove()
      item.options.forEach(([label, value], i) => {
        const button = group.children[i] ?? group.appendChild(make("button"))
        Object.assign(button, {textContent: label, onclick: (event) => send(value, event)})
        button.setAttribute("aria-pressed", value === item.value)
      })
    }
  },

  menu(box, send) {
    const select = box.appendChild(make("select"))
    let options = []
    select.onchange = () => send(options[select.selectedIndex][1])
    return (item) => {
      if (JSON.stringify(options) !== JSON.stringify(item.options)) {
        options = item.options
        select.replaceChildren(...options.map(([label]) => make("option", {textContent: label})))
      }
      select.selectedIndex = options.findIndex(([, value]) => value === item.value)
    }
  },
}

function build(first, send, view) {
  const box = make(["button", "choice", "readout", "break"].includes(first.kind) ? "div" : "label")
  if (first.label && first.kind !== "button") {
    box.append(make("span", {className: "name", textContent: first.label}))
  }
  const show = builders[first.kind](box, send, first, view)
  if (first.unit) box.append(make("span", {className: "unit", textContent: first.unit}))
  const field = box.querySelector("input, select")
  field?.setAttribute("aria-label", first.name ?? first.label)
  if (first.width) (field ?? box).style.width = `${first.width}px`
  const update = (item) => {
    const looks = ["grow", "strong", "muted", "wrap"].filter((look) => item[look])
    box.className = [item.kind, ...looks].join(" ")
    box.title = item.tip ?? ""
    box.hidden = item.shown === false
    show(item)
    for (const part of box.querySelectorAll("input, select, button")) part.disabled = item.enabled === false
  }
  return {box, update}
}

const seen = (view, event) => view.el.seen ? view.el.seen(event) : view.parent && seen(view.parent, event)

export function render({model, view}) {
  const strip = make("div", {className: "items"})
  const built = []
  const update = () => model.items.forEach((item, index) => {
    if (built[index] == null) {
      built[index] = build(item, (value, event) => model.send_msg({index, value, seen: seen(view, event)}), view)
      strip.append(built[index].box)
    }
    built[index].update(item)
  })
  model.on(["items", "revision"], update)
  update()
  return strip
}
