// The two layers of the canvas: records, names and axis below; picks and predictions above.

const FONT = "11px system-ui, sans-serif"
const HUES = {you: "#d55e00", picker: "#2a8fd0", file: "#b5659a", predicted: "#009e73", rejected: "#8a8a8a"}
const THINNEST = 3  // pixels that a lane needs for a wiggle; under that it shows its amplitude as shade
const OVERLAP = 1.5  // lanes, to either side, beyond which a wiggle is cut off

function begin(canvas, scene) {
  const ratio = devicePixelRatio
  const [width, height] = [scene.width, scene.height].map((size) => Math.round(size * ratio))
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height})
  const pen = canvas.getContext("2d")
  pen.setTransform(ratio, 0, 0, ratio, 0, 0)
  pen.clearRect(0, 0, scene.width, scene.height)
  return Object.assign(pen, {font: FONT, textBaseline: "middle", textAlign: "left", lineWidth: 1})
}

function clipToPlot(pen, scene) {
  pen.save()
  pen.beginPath()
  pen.rect(MARGIN.left, 0, scene.plotWidth, MARGIN.top + scene.plotHeight)
  pen.clip()
}

function lanes(scene) {
  const names = scene.components
  return scene.rows.flatMap((row) => names.map((name, i) => {
    const height = row.height / names.length
    return {row, name, height, y: row.y + (i - (names.length - 1) / 2) * height, trace: row.station.traces?.[name]}
  }))
}

// Shades each row of pixels by the mean amplitude of the lanes that cross it.
function shades(width, height) {
  const [sums, counts] = [new Float32Array(width * height), new Float32Array(height)]
  const add = (from, to, amplitudes) => {
    for (let y = Math.max(from | 0, 0); y < Math.min(Math.max(to | 0, (from | 0) + 1), height); y++) {
      counts[y]++
      for (let column = 0; column < width; column++) sums[y * width + column] += amplitudes[column]
    }
  }
  const paint = (pixels, colour) => counts.forEach((count, y) => {
    for (let i = y * width; count && i < (y + 1) * width; i++) pixels[i] = 255 * sums[i] / count << 24 | colour
  })
  return {add, paint}
}

// Dense records go straight into the pixels, a column at a time. Where samples can be told apart,
// a line goes through every one.
function paintTraces(pen, scene, ink) {
  const ratio = devicePixelRatio
  const [width, height] = [scene.plotWidth, scene.plotHeight + MARGIN.top].map((size) => Math.round(size * ratio))
  if (scene.image?.width !== width || scene.image.height !== height) scene.image = new ImageData(width, height)
  const pixels = new Uint32Array(scene.image.data.buffer).fill(0)
  const [least, most] = [new Float32Array(width), new Float32Array(width)]
  const [red, green, blue] = ink.match(/\d+/g)
  const colour = blue << 16 | green << 8 | red
  const seconds = (scene.span[1] - scene.span[0]) / width
  const all = lanes(scene)
  const shaded = all[0]?.height < THINNEST && shades(width, height)
  const lines = []
  for (const lane of all.filter((each) => each.trace)) {
    const {trace, row, y, height: room} = lane
    trace.filter(scene.band)
    const [bottom, top] = trace.columns(row.zero + scene.span[0], seconds, least, most)
    const middle = scene.band[0] > 0 ? 0 : (bottom + top) / 2
    const scale = scene.gain / (Math.max(top - middle, middle - bottom) || 1)
    const place = (value) => y - room * clamp(0.55 * (value - middle) * scale, -OVERLAP, OVERLAP)
    if (shaded) {
      for (let column = 0; column < width; column++) {
        const size = Math.max(most[column] - middle, middle - least[column]) * scale
        most[column] = size > 0 ? Math.min(size, 1) : 0
      }
      shaded.add((y - room / 2) * ratio, (y + room / 2) * ratio, most)
    } else if (seconds * ratio < 2.5 * trace.dt && all.length <= 40) lines.push([lane, place])
    else for (let column = 0; column < width; column++) {
      if (!(least[column] <= most[column])) continue
      const end = Math.min(place(least[column]) * ratio + (ratio - 1) | 0, height - 1) * width + column
      for (let i = Math.max(place(most[column]) * ratio | 0, 0) * width + column; i <= end; i += width) pixels[i] = 255 << 24 | colour
    }
  }
  if (shaded) shaded.paint(pixels, colour)
  pen.putImageData(scene.image, Math.round(MARGIN.left * ratio), 0)
  clipToPlot(pen, scene)
  pen.strokeStyle = pen.fillStyle = ink
  pen.lineJoin = "bevel"
  for (const [{trace, row}, place] of lines) {
    const [first, last] = scene.span.map((end) => (row.zero + end - trace.start) / trace.dt)
    const dots = last - first < scene.plotWidth / 7
    pen.beginPath()
    for (let i = Math.max(Math.floor(first), 0); i <= Math.min(last + 1, trace.data.length - 1); i++) {
      const [x, y] = [scene.x(row, trace.start + i * trace.dt), place(trace.data[i])]
      if (trace.data[i - 1] === trace.data[i - 1]) pen.lineTo(x, y)
      else pen.moveTo(x, y)
      if (dots) pen.fillRect(x - 1.5, y - 1.5, 3, 3)
    }
    pen.stroke()
  }
  pen.restore()
}

function distance({km}) {
  return km > 1500 ? `${(km / 111.195).toFixed(1)}°` : `${km.toFixed(km < 10 ? 1 : 0)} km`
}

function paintNames(pen, scene, ink, muted) {
  let taken = -6
  for (const {station, y, height} of scene.rows) {
    const [far, round] = [distance(station), `az. ${station.azimuth.toFixed(0)}°`]
    const tall = height >= 25 && !scene.look.to_scale
    if (y - taken < 11) continue
    taken = y
    pen.fillStyle = ink
    pen.fillText(station.code, 4, tall ? y - 6 : y, tall ? 100 : 58)
    pen.fillStyle = muted
    if (tall) pen.fillText(`${far}, ${round}`, 4, y + 6, 100)
    else pen.fillText(scene.look.order === "azimuth" ? round : far, 66, y, 42)
  }
  pen.fillStyle = muted
  for (const {row, name, height, y, trace} of lanes(scene).filter((lane) => lane.height >= 9)) {
    const {traces, note} = row.station
    const outside = trace && (trace.end < row.zero + scene.span[0] || trace.start > row.zero + scene.span[1])
    const clipped = note?.endsWith("clipped")
    if (scene.components.length > 1) pen.fillText(name, MARGIN.left - 10, y)
    if (!trace) pen.fillText(!traces ? "reading…" : note && !clipped ? note : `no ${name} record`, MARGIN.left + 6, y)
    else if (outside) pen.fillText(`recorded from ${(trace.start - row.zero).toFixed(0)} to ${(trace.end - row.zero).toFixed(0)} s`, MARGIN.left + 6, y)
    else if (clipped && note.includes(name)) pen.fillText("clipped", MARGIN.left + 4, y - Math.min(height / 2 - 4, 12))
  }
}

function axisTitle({align, speed_km_s, phase}) {
  if (align === "reduced") return `Time − distance / ${speed_km_s} km/s (s)`
  if (align.endsWith("pick")) return `Time after the ${align}, or else the predicted ${align[0]} (s)`
  return `Time after ${align === "origin" ? "the origin" : `the predicted ${align === "phase" ? phase : align}`} (s)`
}

function paintAxis(pen, scene, muted) {
  const [start, end] = scene.span
  const rough = (end - start) / scene.plotWidth * 60
  const power = 10 ** Math.floor(Math.log10(rough))
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough)
  const base = MARGIN.top + scene.plotHeight
  pen.fillStyle = muted
  pen.textAlign = "center"
  pen.fillRect(MARGIN.left, base, scene.plotWidth, 1)
  for (let tick = Math.ceil(start / step); tick * step <= end; tick++) {
    const x = Math.round(scene.x({zero: 0}, tick * step))
    pen.fillRect(x, base, 1, 4)
    pen.fillText(String(+(tick * step).toFixed(3)), x, base + 11)
  }
  pen.fillText(axisTitle(scene.look), MARGIN.left + scene.plotWidth / 2, base + 24)
  pen.textAlign = "left"
  const owners = {you: "yours", picker: "automatic", predicted: "predicted"}
  if (scene.stations.some(({picks}) => picks.some((pick) => pick.by === "file"))) owners.file = "given"
  let x = 4
  for (const [hue, words] of Object.entries(owners)) {
    pen.fillStyle = HUES[hue]
    pen.fillText(words, x, base + 24)
    x += pen.measureText(words).width + 7
  }
}

function paintRecords(canvas, scene, {ink, muted}) {
  const pen = begin(canvas, scene)
  paintTraces(pen, scene, ink)
  paintNames(pen, scene, ink, muted)
  paintAxis(pen, scene, muted)
}

function label(pen, words, x, y, paper) {
  pen.save()
  Object.assign(pen, {strokeStyle: paper, lineWidth: 3, lineJoin: "round"})
  pen.strokeText(words, x, y)
  pen.restore()
  pen.fillText(words, x, y)
}

function predictions(scene, row) {
  const {station} = row
  const phases = new Set([scene.look.phase, ...station.usual, ...station.picks.map((pick) => pick.phase)])
  return [...phases].map((phase) => ({phase, x: scene.x(row, scene.predicted(station, phase))})).filter(({x}) => x === x)
}

// Names go on every row that has room and, in a dense section, on some and the one pointed at.
function paintPredictions(pen, scene, pointed, paper) {
  pen.fillStyle = HUES.predicted
  let named = -Infinity
  for (const row of scene.rows) {
    const names = row === pointed || row.height >= 25 || (row.y - named > 90 && !(Math.abs(row.y - pointed?.y) < 20))
    const half = Math.max(row.height / 2, 1)
    const taken = []
    if (names && row !== pointed) named = row.y
    for (const {phase, x} of predictions(scene, row)) {
      if (half < 6) pen.fillRect(x - 0.5, row.y - half, 1, 2 * half)
      else for (let y = row.y - 0.7 * half; y < row.y + half - 2; y += 5) pen.fillRect(Math.round(x), y, 1, 3)
      if (!names) continue
      const right = x + 4 + pen.measureText(phase).width
      const level = taken.filter(([a, b]) => x < b && right > a).length
      if (level && 11 * level > half - 5) continue
      taken.push([x, right])
      label(pen, phase, x + 3, row.y + Math.max(half - 5, 6) - 11 * level, paper)
    }
  }
}

function pickWords({phase, polarity, weight, outlier, against}) {
  const motion = polarity ? (polarity > 0 ? "↑" : "↓") + (against ? "!" : "") : ""
  return weight ? `${phase}${outlier ? "?" : ""}${motion}${weight === 1 ? "" : ` ${+weight.toFixed(2)}`}` : `${phase} ✕`
}

function paintPicks(pen, scene, pointed, paper) {
  for (const row of scene.rows) {
    const half = Math.max(row.height / 2 - 1, 2)
    for (const pick of row.station.picks) {
      const x = scene.x(row, pick.time_s)
      const wide = scene.isSelected(pick) ? 3 : pick.by === "you" && pick.weight ? 2 : 1.4
      pen.fillStyle = HUES[pick.weight ? pick.by : "rejected"]
      if (pick.weight && pick.error_s) {
        const reach = scene.x(row, pick.time_s + pick.error_s / pick.weight) - x
        pen.globalAlpha = 0.16
        pen.fillRect(x - reach, row.y - half, 2 * reach, 2 * half)
        pen.globalAlpha = 1
      }
      pen.fillRect(x - wide / 2, row.y - half, wide, 2 * half)
      pen.textAlign = "right"
      if (row.height >= 14 || row === pointed) label(pen, pickWords(pick), x - 3, row.y - Math.max(half - 6, 5), paper)
    }
  }
}

function paintMarks(canvas, scene, {muted, paper}) {
  const pen = begin(canvas, scene)
  const {row, time} = scene.pointed()
  if (row) {
    pen.fillStyle = "#8884"
    pen.fillRect(0, row.y - Math.max(row.height / 2, 1), MARGIN.left, Math.max(row.height, 2))
  }
  clipToPlot(pen, scene)
  if (scene.look.predicted) paintPredictions(pen, scene, row, paper)
  paintPicks(pen, scene, row, paper)
  pen.fillStyle = muted
  pen.globalAlpha = 0.6
  if (time != null) pen.fillRect(Math.round(scene.pointer.x), 0, 1, scene.height)
  pen.restore()
}

function cursorWords(scene) {
  const {row, time, pick} = scene.pointed()
  if (!row) return "Point at a record and press p, s or d. The wheel zooms, and ? lists the keys."
  const {station} = row
  const parts = [station.code, `${distance(station)}, az. ${station.azimuth.toFixed(0)}°`]
  if (time == null) return [...parts, station.dt && `${+(1 / station.dt).toFixed(1)} Hz`, station.note].filter(Boolean).join(" · ")
  const at = pick?.time_s ?? time
  const first = scene.picked(station, ["P", "Pn", "Pg"])
  const signed = (seconds) => `${seconds < 0 ? "−" : "+"}${Math.abs(seconds).toFixed(2)} s`
  parts.push(`${new Date(Math.round(scene.origin + 1000 * at)).toISOString().slice(11, 23)} UTC`, `origin ${signed(at)}`)
  if (first && first !== pick) parts.push(`${first.phase} ${signed(at - first.time_s)}`)
  if (pick) parts.push(pickWords(pick) + (pick.residual_s == null ? "" : `, residual ${signed(pick.residual_s)}`))
  return parts.join(" · ")
}
