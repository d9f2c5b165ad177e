// One component's samples: filtered, and brought down to a least and a greatest value a pixel.

const BLOCK = 8  // samples whose extremes are kept, for views in which a pixel spans many

function unpacked(base64) {
  const text = atob(base64)
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return new Float32Array(bytes.buffer)
}

// Two poles of a Butterworth filter, by the bilinear transform. It is causal, so nothing leaks
// ahead of an onset, and starts at rest on the first value after each gap.
function butterworth(from, to, hz, dt, high) {
  const k = Math.tan(Math.PI * hz * dt)
  const norm = 1 / (1 + Math.SQRT2 * k + k * k)
  const b0 = high ? norm : k * k * norm
  const b1 = high ? -2 * b0 : 2 * b0
  const a1 = 2 * (k * k - 1) * norm
  const a2 = (1 - Math.SQRT2 * k + k * k) * norm
  let z1 = NaN
  let z2 = NaN
  for (let i = 0; i < from.length; i++) {
    const x = from[i]
    if (z1 !== z1) {
      const rest = high ? 0 : x
      z1 = rest - b0 * x
      z2 = b0 * x - a2 * rest
    }
    const y = b0 * x + z1
    z1 = b1 * x - a1 * y + z2
    z2 = b0 * x - a2 * y
    to[i] = y
  }
}

class Trace {
  constructor(base64, start, dt) {
    Object.assign(this, {raw: unpacked(base64), start, dt, end: 0, band: null, data: null})
    this.end = start + (this.raw.length - 1) * dt
  }

  // A corner of 0, or one that the sampling cannot hold, is left out.
  filter(band) {
    if (String(band) === this.band) return
    this.band = String(band)
    const data = this.data ??= new Float32Array(this.raw.length)
    data.set(this.raw)
    band.forEach((hz, end) => hz > 0 && hz * this.dt < 0.5 && butterworth(data, data, hz, this.dt, end === 0))
    const count = Math.floor(data.length / BLOCK)
    const lows = this.lows ??= new Float32Array(count)
    const highs = this.highs ??= new Float32Array(count)
    for (let block = 0, i = 0; block < count; block++) {
      let low = Infinity
      let high = -Infinity
      for (const end = i + BLOCK; i < end; i++) {
        const value = data[i]
        if (value < low) low = value
        if (value > high) high = value
      }
      lows[block] = low
      highs[block] = high
    }
  }

  // Fills the extremes of each column of `seconds` from a time on, and returns those of all.
  // Where there is no record, a column's least value lies above its greatest.
  columns(time, seconds, least, most) {
    const {data, lows, highs} = this
    const step = seconds / this.dt
    const last = data.length - 1
    let bottom = Infinity
    let top = -Infinity
    let place = (time - this.start) / this.dt
    let edge = NaN
    for (let column = -1; column < least.length; column++, place += step) {
      let low = Infinity
      let high = -Infinity
      if (edge === edge) low = high = edge
      const before = Math.floor(place)
      edge = before >= 0 && before < last ? data[before] + (place - before) * (data[before + 1] - data[before]) : NaN
      if (column < 0) continue
      if (edge < low) low = edge
      if (edge > high) high = edge
      const end = Math.min(before, last)
      for (let i = Math.max(Math.ceil(place - step), 0); i <= end;) {
        const whole = i % BLOCK === 0 && i + BLOCK - 1 <= end
        const a = whole ? lows[i / BLOCK] : data[i]
        const b = whole ? highs[i / BLOCK] : a
        if (a < low) low = a
        if (b > high) high = b
        i += whole ? BLOCK : 1
      }
      least[column] = low
      most[column] = high
      if (low < bottom) bottom = low
      if (high > top) top = high
    }
    return [bottom, top]
  }
}
