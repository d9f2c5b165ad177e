// Keeps the depth line, the phase markers and the two moving traces in step, without the kernel.
// `cue` is Python's word on the depth and the time of Pn; `delays`, `rows` and `stack` its data.

function interpolate(x, xs, ys) {
  const i = Math.min(Math.max(xs.findLastIndex((value) => value <= x), 0), xs.length - 2)
  const share = Math.min(Math.max((x - xs[i]) / (xs[i + 1] - xs[i]), 0), 1)
  return ys[i] + share * (ys[i + 1] - ys[i])
}

export default ({cue, delays, rows, stack, depths, markers, rider, fit, time}, moved) => {
  if (!cue.data.depth.length || !delays.data.depth.length) return
  const [pn_s] = cue.data.pn_s
  const table = delays.data
  const phase = Object.keys(markers).find((name) => markers[name] === moved)
  let depth = phase || depths.includes(moved) ? moved.location : cue.data.depth[0]
  if (phase) {
    const expected = pn_s + interpolate(depths[0].location, table.depth, table[phase])
    if (Math.abs(moved.location - expected) < 1e-6) return
    depth = interpolate(moved.location - pn_s, table[phase], table.depth)
  } else if (depths.includes(moved) && depth === rider.drawn) {
    return
  }
  rider.drawn = depth
  for (const line of depths) line.location = depth
  for (const [name, marker] of Object.entries(markers)) {
    if (name !== phase) marker.location = pn_s + interpolate(depth, table.depth, table[name])
    marker.visible = depth <= table.depth.at(-1) && (name === phase || marker.location <= time.end)
  }

  // What is drawn over the figure, for speed, is not cut off at its frame.
  const inside = (times) => times.map((t) => (t >= time.start && t <= time.end ? t : NaN))
  const [height] = cue.data.height
  rider.data = {x: inside(stack.data.x), y: stack.data.y.map((value) => depth - height * value)}
  const [trials, time_s, values] = ["depth", "time_s", "values"].map((name) => rows.data[name][0] ?? [])
  let nearest = 0
  trials.forEach((trial, i) => { if (Math.abs(trial - depth) < Math.abs(trials[nearest] - depth)) nearest = i })
  fit.data = {x: inside(time_s), y: values.slice(nearest * time_s.length, (nearest + 1) * time_s.length)}
}
