// The bar of a tool, with its dialogs. All text is set as text, never as HTML.

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}

const button = (label, onclick, title = "") => make("button", {onclick, title}, label)
const GLANCE_MS = 250  // an item that has been on screen for less has not been seen
const KEY_SIGNS = {ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Escape: "Esc"}

function helpPage({keys, gestures}) {
  const groups = new Map()
  for (const [key, help, group] of [...keys, ["?", "This list", "Always"]]) {
    const lines = groups.get(group) ?? groups.set(group, new Map()).get(group)
    const sign = key.replace(/Arrow\w+|Escape/, (name) => KEY_SIGNS[name]).replace(/^Ctrl\+(?=[A-Z]$)/, "Ctrl+Shift+")
    lines.set(help, [...lines.get(help) ?? [], make("kbd", {}, sign)])
  }
  if (gestures.length) groups.set("Pointer", new Map(gestures.map(([how, help]) => [help, [how]])))
  const line = ([help, how]) => make("div", {}, make("span", {}, ...how), help)
  const section = ([group, lines]) => make("section", {}, make("b", {}, group), ...[...lines].map(line))
  return make("div", {className: "groups"}, ...[...groups].map(section))
}

function historyPage({steps, who}, rename) {
  const name = make("input", {type: "text", value: who, onchange: () => rename(name.value)})
  const line = ([when, who, what, undone]) => make("div", {className: undone ? "undone" : ""},
    ...[when.replace("T", " ").replace("Z", " UTC"), who, what].map((text) => make("span", {}, text)))
  return make("div", {className: "steps"}, make("label", {}, "Save my changes under the name ", name),
    ...steps.length ? steps.map(line) : ["Nothing has been changed yet."])
}

function download(name, base64) {
  const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]))
  make("a", {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}

export function render({model, view}) {
  const frame = view.parent
  const life = new AbortController()
  model.on("remove", () => life.abort())

  const dialog = make("dialog", {onclick: (event) => event.target === dialog && dialog.close()})
  dialog.onkeyup = (event) => event.stopPropagation()
  const open = (title, content, ...buttons) => {
    const close = button("Close", () => dialog.close())
    dialog.replaceChildren(make("div", {}, make("header", {}, make("b", {}, title), ...buttons, close), content))
    if (!dialog.open) dialog.showModal()
  }
  const help = () => open("Keys work while the pointer or the focus is in the tool", helpPage(model.setup))
  const files = () => open("Export", make("div", {className: "files"}, ...model.setup.exports.map(
    (name) => button(name, () => { dialog.close(); model.send_msg({export: name}) }))))
  model.on("offer", () => {
    const {script, name, base64, steps} = model.offer
    if (steps) return open("History", historyPage(model.offer, (reviewer) => model.send_msg({reviewer})))
    if (script == null) return download(name, base64)
    const copy = button("Copy", () => navigator.clipboard?.writeText(script).then(() => { copy.textContent = "Copied" }))
    open("Python that reproduces this", make("pre", {}, script), copy)
  })

  // What the user had before their eyes as they acted. A held key or a double click has nothing.
  let subject = null
  let shownAt = 0
  const unseenMs = (now) => subject == null ? 0 : shownAt + GLANCE_MS - now
  const seen = frame.el.seen = (event) =>
    event?.repeat || event?.detail > 1 || unseenMs(event?.timeStamp ?? Infinity) > 0 ? null : [subject]

  const press = (key, pointer = () => null, event = null) => {
    const [known, , , focus] = model.setup.keys.find(([name]) => name === key) ?? []
    contact.call()
    if (!contact.live()) return known != null
    // A part of the view may take a key for itself, without waiting for Python.
    if (!frame.el.dispatchEvent(new CustomEvent("seisdepth-key", {detail: key, cancelable: true}))) return true
    if (key === "?" && model.setup.shown) help()
    else if (focus) fieldIn(frame, focus)?.focus()
    else if (known) model.send_msg({key, pointer: pointer(), seen: seen(event)})
    else return false
    return true
  }

  const title = make("span", {className: "title"})
  const status = make("div", {role: "status"}, make("span"))
  const alert = make("div", {role: "alert"}, make("span"))
  const progress = make("progress")
  const job = make("div", {className: "job"}, make("span"), progress, button("Cancel", () => press("Escape"), "Esc"))
  const undo = button("Undo", () => press("Ctrl+z"), "Ctrl+Z")
  const redo = button("Redo", () => press("Ctrl+y"), "Ctrl+Y")
  const history = button("History", () => model.send_msg({history: true}), "Who changed what, and your name")
  const save = button("Export", files)
  const python = button("Python", () => model.send_msg({script: true}), "The lines that reproduce this without the widget")
  const strip = make("div", {className: "items"}, title, alert, status, job, undo, redo, history, save, python, button("?", help, "Keys"))

  const notice = make("div", {className: "notice", hidden: true})
  const whole = make("div", {style: "height: 100%; position: relative"}, strip, notice, dialog)

  const update = () => {
    const {setup, status: now} = model
    if (now.subject !== subject) [subject, shownAt] = [now.subject, performance.now()]
    strip.hidden = !setup.shown
    title.textContent = setup.title
    title.title = now.worksheet ? `Every change is saved in ${now.worksheet}` : ""
    status.firstChild.textContent = status.title = now.message
    status.className = now.level
    alert.firstChild.textContent = alert.title = now.alert
    alert.hidden = !now.alert
    job.hidden = !now.job
    job.firstChild.textContent = now.job?.[0] ?? ""
    if (now.job?.[1] == null) progress.removeAttribute("value")
    else progress.value = now.job[1]
    undo.hidden = redo.hidden = history.hidden = !setup.history
    undo.disabled = !now.undo
    redo.disabled = !now.redo
    save.hidden = !setup.exports.length
    python.hidden = !setup.script
  }
  model.on(["setup", "status"], update)
  update()

  // Resolves once Python has dealt with all that was sent before, and has no work running.
  let asked = model.answered
  const waiting = new Map()
  frame.el.settled = () => new Promise((resolve) => {
    if (contact.dead()) return resolve()
    waiting.set(++asked, () => setTimeout(resolve, unseenMs(performance.now())))
    model.send_msg({ask: asked})
  })
  model.on("answered", () => {
    for (const [number, resolve] of waiting) if (number <= model.answered) waiting.delete(number) && resolve()
  })

  quicken(frame)
  const contact = keepContact(frame, model, notice, life.signal)
  listen(frame, model, press, life.signal)
  if (model.setup.shown) followTheme(frame, model.setup.dark, life.signal)
  if (model.setup.shown) useHeight(frame, life.signal)
  return whole
}
