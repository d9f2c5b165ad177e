// Follows JupyterLab's theme, or the system's. Python only ever deals in the light colours.

const DARK_PAGE = {
  "--sd-ink": "#e8e8e8", "--sd-paper": "#111111", "--sd-shade": "#26282b", "--sd-rule": "#4a4d52",
  "--sd-muted": "#a8a8a8", "--sd-accent": "#4aa8e8", "--sd-alarm": "#f5a35c",
  "--panel-background-color": "#111111", "--design-background-color": "#111111",
  "--design-background-text-color": "#e8e8e8", "--design-surface-color": "#26282b",
  "--design-surface-text-color": "#e8e8e8", "color-scheme": "dark",
}

const MARKS = /^(Scatter|Circle|Line|MultiLine|Step|Segment|Text|Rect)$/
const LEAST_LUMINANCE = 0.2  // 4.5 times the contrast of the dark page, as WCAG asks of text

function luminance(rgb) {
  const [r, g, b] = rgb.map((part) => part <= 10 ? part / 3294.6 : ((part / 255 + 0.055) / 1.055) ** 2.4)
  return 0.2126 * r + 0.7152 * g + 0.0722 * b
}

// Mixes white into a colour until it stands out from the dark page.
function lightened(colour) {
  if (!/^#[0-9a-f]{6}$/i.test(colour)) return colour
  let rgb = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16))
  if (luminance(rgb) >= LEAST_LUMINANCE) return colour
  while (luminance(rgb) < LEAST_LUMINANCE) rgb = rgb.map((part) => Math.ceil(part + 0.03 * (255 - part)))
  return `#${rgb.map((part) => part.toString(16).padStart(2, "0")).join("")}`
}

// The marks that lie on the page itself, and their colour scales. Pictures stay light, and so
// does what is drawn on them.
function marksOnPaper(models) {
  const marks = new Set()
  for (const plot of models) {
    const drawn = plot.toolbar && plot.renderers ? plot.renderers.filter((each) => each.glyph) : []
    if (drawn.some(({glyph}) => glyph.type.startsWith("Image"))) continue
    for (const {glyph, nonselection_glyph: unchosen} of drawn.filter(({glyph}) => MARKS.test(glyph.type))) {
      for (const mark of [glyph, unchosen, glyph.fill_color?.transform, glyph.line_color?.transform]) marks.add(mark)
    }
  }
  return marks
}

function followTheme(frame, swaps, signal) {
  const system = matchMedia("(prefers-color-scheme: dark)")
  const swapped = new Map()  // from a property to its light and dark values
  let dark = false
  let due = false

  const swap = (colour) => typeof colour === "string" ? swaps[colour.toLowerCase()] ?? colour : colour
  const legible = (colour) => swap(colour) === colour ? lightened(colour) : swap(colour)
  const firmer = (alpha) => typeof alpha === "number" ? Math.sqrt(alpha) : alpha
  const darkened = (value, change, columns) => {
    if (Array.isArray(value)) return value.some((v) => change(v) !== v) ? value.map(change) : value
    if (value?.field != null) {
      return columns && !value.transform ? {...value, transform: columnTransform(change)} : value
    }
    if (value?.value == null) return change(value)
    return change(value.value) === value.value ? value : {...value, value: change(value.value)}
  }
  const set = (property, value) => property.obj.setv({[property.attr]: value}, {sync: false})

  const darken = () => {
    due = false
    const models = dark ? frame.model.references() : []
    const marks = marksOnPaper(models)
    for (const model of models) {
      const mark = marks.has(model)
      for (const property of model) {
        const alpha = mark && property.attr.endsWith("_alpha")
        if (!(alpha || /color$|^palette$/.test(property.attr)) || property.is_unset) continue
        const light = property.get_value()
        if (light === swapped.get(property)?.[1]) continue
        const value = darkened(light, alpha ? firmer : mark ? legible : swap, mark)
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
    if (dark && !due && /(color|alpha)$|^(palette|children|renderers|center|tabs|items)$/.test(attr)) {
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
