// Follows JupyterLab's theme, or the system's. Python only ever deals in the light colours.

const DARK_PAGE = {
  "--sd-ink": "#e8e8e8", "--sd-paper": "#111111", "--sd-shade": "#26282b", "--sd-rule": "#4a4d52",
  "--sd-muted": "#a8a8a8", "--sd-accent": "#4aa8e8", "--sd-alarm": "#f5a35c",
  "--panel-background-color": "#111111", "--design-background-color": "#111111",
  "--design-background-text-color": "#e8e8e8", "--design-surface-color": "#26282b",
  "--design-surface-text-color": "#e8e8e8", "color-scheme": "dark",
}

function followTheme(frame, swaps, signal) {
  const system = matchMedia("(prefers-color-scheme: dark)")
  const swapped = new Map()  // from a property to its light and dark values
  let dark = false
  let due = false

  const darkened = (value) => {
    if (typeof value === "string") return swaps[value.toLowerCase()] ?? value
    if (Array.isArray(value) && value.some((v) => darkened(v) !== v)) return value.map(darkened)
    if (typeof value?.value === "string" && darkened(value.value) !== value.value) {
      return {...value, value: darkened(value.value)}
    }
    return value
  }
  const set = (property, value) => property.obj.setv({[property.attr]: value}, {sync: false})

  const darken = () => {
    due = false
    for (const model of dark ? frame.model.references() : []) {
      for (const property of model) {
        if (!/color$|^palette$/.test(property.attr) || property.is_unset) continue
        const light = property.get_value()
        const value = darkened(light)
        if (value !== light) {
          set(property, value)
          swapped.set(property, [light, property.get_value()])
        }
      }
    }
  }

  const apply = () => {
    const {jpThemeLight, vscodeThemeKind} = document.body.dataset
    const hosted = jpThemeLight ?? vscodeThemeKind
    dark = hosted == null ? system.matches : /false|dark/.test(hosted)
    for (const {style} of hosted == null ? [frame.el, document.documentElement] : [frame.el]) {
      for (const [name, value] of Object.entries(DARK_PAGE)) style.setProperty(name, dark ? value : "")
    }
    if (dark) return darken()
    for (const [property, [light, value]] of swapped) {
      if (property.get_value() === value) set(property, light)
    }
    swapped.clear()
  }

  const changed = ({attr}) => {
    if (dark && !due && /color$|^(palette|children|renderers|center|tabs|items)$/.test(attr)) {
      due = true
      queueMicrotask(darken)
    }
  }
  const observer = new MutationObserver(apply)
  observer.observe(document.body, {attributeFilter: ["data-jp-theme-light", "data-vscode-theme-kind"]})
  system.addEventListener("change", apply, {signal})
  const doc = frame.model.document
  doc.on_change(changed)
  signal.addEventListener("abort", () => {
    observer.disconnect()
    doc.remove_on_change(changed)
  })
  apply()
}
