// Keys and drags. One listener on the window serves all tools, ahead of JupyterLab's own.

function keyName(event) {
  const key = event.key === " " ? "Space" : event.key
  const altGraph = event.getModifierState?.("AltGraph")
  const control = (event.ctrlKey || event.metaKey) && !altGraph
  const shift = event.shiftKey && key.length > 1
  const letter = control && key.length === 1 && event.shiftKey ? key.toUpperCase() : key
  return `${control ? "Ctrl+" : ""}${event.altKey && !altGraph ? "Alt+" : ""}${shift ? "Shift+" : ""}${letter}`
}

const TYPED_IN = "textarea, select, input:not([type=range], [type=checkbox], [type=radio], [type=button])"

function focusedElement(root = document) {
  const element = root.activeElement
  return element?.shadowRoot?.activeElement ? focusedElement(element.shadowRoot) : element
}

// A caret in an editor wins over the pointer: those keys are no tool's.
function caretElsewhere() {
  const element = focusedElement()
  return element != null && (element.isContentEditable || element.matches(TYPED_IN)) &&
    !ancestor(element, ".seisdepth-tool")
}

function sharedKeyboard() {
  if (window.seisdepthKeyboard) return window.seisdepthKeyboard
  const keyboard = window.seisdepthKeyboard = {tools: new WeakMap(), hovered: [], x: NaN, y: NaN}
  const toolsAt = (event) => event.composedPath().map((el) => keyboard.tools.get(el)).filter(Boolean)
  const hover = (tools) => {
    const outlined = caretElsewhere() ? null : tools.at(-1)
    for (const tool of keyboard.hovered) if (tool !== outlined) tool.el.style.outline = ""
    outlined?.el.style.setProperty("outline", "1px solid var(--sd-accent, #0072b2)")
    keyboard.hovered = tools
  }

  // A view that scrolls under a resting pointer must not take the keys of someone who is typing.
  addEventListener("pointermove", (event) => {
    if (event.clientX !== keyboard.x || event.clientY !== keyboard.y) hover(toolsAt(event))
    Object.assign(keyboard, {x: event.clientX, y: event.clientY})
  }, true)

  addEventListener("focusin", () => hover(keyboard.hovered), true)

  addEventListener("keydown", (event) => {
    const name = keyName(event)
    const [target] = event.composedPath()
    const focused = toolsAt(event)
    const hovered = keyboard.hovered.filter((tool) => tool.el.matches(":hover"))
    const tools = hovered.length ? hovered : focused
    if (name === "Shift+Enter" && !focused.length) return hover([])
    if (!tools.length || caretElsewhere() || name === "Ctrl+s") return
    if (focused.length && target.closest?.("dialog")) return event.stopPropagation()
    if (focused.length && target.matches("textarea, input:not([type=range], [type=checkbox], [type=radio])")) {
      if (name === "Enter" || name === "Escape") setTimeout(() => focused[0].el.focus({preventScroll: true}))
      return
    }
    const native = /^(Shift\+)?Tab$/.test(name) ||
      (/^Arrow/.test(name) && target.matches?.("select, input, [role=slider]") && !hovered.length) ||
      (/^(Enter|Space)$/.test(name) && target.matches?.("button, input, select") && !hovered.length)
    if (focused.length && native) return
    event.stopImmediatePropagation()
    const taken = tools.some((tool) => tool.press(name, event))
    if (taken || !/^(Ctrl|Alt)\+|^F\d/.test(name)) event.preventDefault()
  }, true)
  return keyboard
}

function pointerIn(view, {x, y}) {
  for (const child of view.child_views ?? []) {
    if (child.frame?.x_scale == null) {
      const found = pointerIn(child, {x, y})
      if (found) return found
    } else if (child.el.checkVisibility({visibilityProperty: true})) {
      const {left, top} = child.canvas_view.el.getBoundingClientRect()
      const {bbox, x_scale, y_scale} = child.frame
      const place = {x: x_scale.invert(x - left), y: y_scale.invert(y - top)}
      if (bbox.contains(x - left, y - top) && Object.values(place).every(Number.isFinite)) {
        return {plot: child.model.name ?? "", ...place}
      }
    }
  }
  return null
}

function fieldIn(view, label) {
  const fields = [...view.shadow_el.querySelectorAll("input")]
  return fields.find((field) => field.ariaLabel === label) ??
    (view.child_views ?? []).map((child) => fieldIn(child, label)).find(Boolean)
}

function listen(frame, model, press, signal) {
  const keyboard = sharedKeyboard()
  const {el} = frame
  el.tabIndex = -1
  el.dataset.lmSuppressShortcuts = "true"
  keyboard.tools.set(el, {el, press: (name, event) => press(name, () => pointerIn(frame, keyboard), event)})
  el.addEventListener("keydown", (event) => keyName(event) === "Ctrl+s" || event.stopPropagation(), {signal})

  // Markers come and go with the view, so they are looked up as each drag begins.
  const heard = new WeakSet()
  el.addEventListener("pointerdown", () => {
    if (caretElsewhere()) el.focus({preventScroll: true})
    allowSlowDrags(frame)
    for (const id of model.setup.drags) {
      const marker = frame.model.document.get_model_by_id(id)
      if (marker == null || heard.has(marker)) continue
      heard.add(marker)
      marker.pan.connect(([phase]) => {
        if (phase !== "pan:end") return
        const edges = ["location", "left", "right", "bottom", "top"].filter((e) => Number.isFinite(marker[e]))
        model.send_msg({drag: id, to: Object.fromEntries(edges.map((edge) => [edge, marker[edge]]))})
      })
    }
  }, {signal, capture: true})
}
