// What is on show: which stations, over what time, and where that falls on the canvas.

const MARGIN = {left: 118, right: 6, top: 2, bottom: 32}
const clamp = (value, low, high) => Math.min(Math.max(value, low), high)

class Scene {
  stations = []
  byCode = new Map()
  rows = []
  first = 0
  span = [0, 1]
  gain = 1
  alone = false
  touched = false  // once it is, the records hold still as the automatic results come in
  pointer = null
  selected = null
  width = 0
  height = 0

  constructor(model) {
    this.model = model
  }

  takeSurvey() {
    const {stations = [], origin_ms} = this.survey = this.model.survey
    this.stations = stations.map(([code, km, azimuth, usual]) => ({code, km, azimuth, usual, picks: []}))
    this.byCode = new Map(this.stations.map((station) => [station.code, station]))
    if (origin_ms !== this.origin) Object.assign(this, {first: 0, touched: false, selected: null, look: null})
    this.origin = origin_ms
  }

  takeChunk() {
    for (const {code, start_s, dt_s, note, samples, times_s} of this.model.chunk.stations) {
      const traces = Object.entries(samples).map(([name, data]) => [name, new Trace(data, start_s, dt_s)])
      Object.assign(this.byCode.get(code), {note, dt: dt_s, start: start_s, traces: Object.fromEntries(traces), times: unpacked(times_s)})
    }
  }

  takeLook() {
    const [old, look] = [this.look, this.model.look]
    this.look = look
    if (String(old?.band_hz) !== String(look.band_hz)) this.band = [...look.band_hz ?? [0, 0]]
    if (old?.order !== look.order) this.first = 0
    if (old?.rows !== look.rows) this.alone = false
    const kind = (align) => align?.replace(" pick", "")
    if (kind(old?.align) !== kind(look.align)) this.reset()
  }

  takeMarks() {
    for (const station of this.stations) station.picks = []
    for (const pick of this.model.marks.picks ?? []) this.byCode.get(pick.code)?.picks.push({...pick})
  }

  takeSource() {
    this.source = this.model.source
    this.depth = this.source.depth_km
    if (!this.touched) this.automatic = this.source.automatic
  }

  reset() {
    const {align, span_s: [start, end] = [0, 1]} = this.look
    const far = this.ordered().slice(this.first, this.first + this.count).map((station) => station.km)
    const whole = Math.min(Math.max(...far, 0) / 2.8 + 20, 1800)
    this.span = align === "origin" ? [0, whole] : align === "reduced" ? [start, 2 * end] : [start, end]
    this.gain = 1
    this.automatic = this.source.automatic
  }

  get count() { return this.alone ? 1 : this.look.rows || this.stations.length }
  get components() { return [...this.alone ? "ZRT" : this.look.components] }
  get plotWidth() { return this.width - MARGIN.left - MARGIN.right }
  get plotHeight() { return this.height - MARGIN.top - MARGIN.bottom }

  ordered() {
    return this.look.order === "azimuth" ? [...this.stations].sort((a, b) => a.azimuth - b.azimuth) : this.stations
  }

  // Interpolates a row of values at the trial depths.
  atDepth(values, offset, depth) {
    const depths = this.survey.depths_km
    let below = 1
    while (below < depths.length - 1 && depths[below] < depth) below++
    const share = clamp((depth - depths[below - 1]) / (depths[below] - depths[below - 1]), 0, 1)
    return values[offset + below - 1] * (1 - share) + values[offset + below] * share
  }

  travel(station, phase, depth) {
    const {phases, depths_km} = this.survey
    return station.times ? this.atDepth(station.times, phases.indexOf(phase) * depths_km.length, depth) : NaN
  }

  picked(station, phases) {
    for (const phase of phases) {
      const pick = station.picks.find((each) => each.phase === phase && each.weight > 0)
      if (pick) return pick
    }
    return null
  }

  // A depth phase follows the pick that it would be timed from, so the path's error drops out.
  predicted(station, phase) {
    const parent = this.picked(station, this.survey.parents[phase] ?? [])
    const start = parent ? parent.time_s - this.travel(station, parent.phase, this.depth)
      : this.atDepth(this.source.shifts_s, 0, this.depth)
    return start + this.travel(station, phase, this.depth)
  }

  // The time after the origin that stands at 0 on a station's row.
  zero(station) {
    const {align, speed_km_s, phase} = this.look
    if (align === "origin") return 0
    if (align === "reduced") return station.km / speed_km_s
    const [depth, shift] = this.automatic
    const wave = align === "phase" ? "P" : align[0]
    const times = [
      align === "phase" ? this.predicted(station, phase) : NaN,
      align.endsWith("pick") ? this.picked(station, [wave, `${wave}n`, `${wave}g`])?.time_s : NaN,
      this.travel(station, wave, depth) + shift,
      station.start,
    ]
    return times.find(Number.isFinite) ?? 0
  }

  layOut() {
    const {order, to_scale} = this.look
    const all = this.ordered()
    this.first = clamp(this.first, 0, Math.max(all.length - 1, 0))
    const shown = all.slice(this.first, this.first + this.count)
    const height = Math.min(this.plotHeight / shown.length, 240 * this.components.length)
    const values = shown.map((station) => order === "azimuth" ? station.azimuth : station.km)
    const range = values.at(-1) - values[0]
    this.rows = shown.map((station, i) => {
      const steps = to_scale && range > 0 ? (values[i] - values[0]) / range * (shown.length - 1) : i
      return {station, y: MARGIN.top + (steps + 0.5) * height, height, zero: this.zero(station)}
    })
  }

  // The stations whose samples are still to come: those on show, then the next page.
  lacking() {
    const next = this.ordered().slice(this.first, this.first + this.count + Math.min(this.count, 25))
    return next.filter((station) => !station.traces).map((station) => station.code)
  }

  x(row, time) { return MARGIN.left + (time - row.zero - this.span[0]) / (this.span[1] - this.span[0]) * this.plotWidth }
  axisAt(x) { return this.span[0] + (x - MARGIN.left) / this.plotWidth * (this.span[1] - this.span[0]) }

  rowAt(y) {
    const row = this.rows.reduce((best, each) => !best || Math.abs(each.y - y) < Math.abs(best.y - y) ? each : best, null)
    return row && y < MARGIN.top + this.plotHeight && Math.abs(row.y - y) <= Math.max(row.height / 2, 3) + 0.5 ? row : null
  }

  // The row, the time and any pick that the pointer is on.
  pointed(reach = 6) {
    const row = this.pointer && this.rowAt(this.pointer.y)
    if (!row || this.pointer.x < MARGIN.left) return {row}
    const off = (pick) => Math.abs(this.x(row, pick.time_s) - this.pointer.x)
    const [pick] = row.station.picks.filter((each) => off(each) <= reach).sort((a, b) => off(a) - off(b))
    return {row, time: row.zero + this.axisAt(this.pointer.x), pick}
  }

  isSelected(pick) { return pick.code === this.selected?.code && pick.phase === this.selected.phase }

  zoom(factor, x) {
    const about = this.axisAt(x)
    const length = this.span[1] - this.span[0]
    factor = clamp(length * factor, 0.1, 20000) / length
    this.span = this.span.map((end) => about + (end - about) * factor)
  }

  pan(pixels) {
    const seconds = pixels / this.plotWidth * (this.span[1] - this.span[0])
    this.span = this.span.map((end) => end + seconds)
  }

  turn(stations) {
    if (this.first + this.count < this.stations.length || stations < 0) this.first = Math.max(this.first + stations, 0)
  }

  // Shows one station's three components, or its page again.
  single(station) {
    const place = station ? this.ordered().indexOf(station) : this.first
    this.alone = !this.alone
    this.first = this.alone ? place : place - place % this.count
  }
}
