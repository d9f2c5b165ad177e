// Dragging moves the node under the pointer, or else the view. Python hears of a moving node as
// fast as it answers, and always of where it is let go.
export default ({plot, nodes, hand, ring}, event) => {
  const drag = hand.drag ??= {count: 0}
  const view = Bokeh.index.find_one(plot)
  const {x_scale, y_scale} = view.frame
  const send = (index, action) => {
    drag.waiting = true
    hand.data = {sent: [JSON.stringify({node: drag.keys[index], action, x: event.x, z: event.y, count: ++drag.count})]}
  }
  const near = () => {
    const {x, z, key} = nodes.data
    drag.keys = [...key]
    const far = drag.keys.map((_, i) => Math.hypot(x_scale.compute(x[i]) - event.sx, y_scale.compute(z[i]) - event.sy))
    const least = Math.min(...far)
    return least > 10 ? [] : far.flatMap((pixels, i) => pixels < least + 0.5 ? [i] : [])
  }
  if (!drag.listening) {
    drag.listening = true
    hand.properties.tags.change.connect(() => { drag.waiting = false })
  }

  if (event.event_name === "tap") {
    const found = near()  // where nodes coincide, each click takes the next
    send(found[drag.count % found.length], "choose")
  } else if (event.event_name === "panstart") {
    const zooming = plot.toolbar.tools.some((tool) => tool.active && tool.type === "BoxZoomTool")
    Object.assign(drag, {on: !zooming, found: near(), sx: event.sx, sy: event.sy, waiting: false})
  } else if (drag.on && drag.found.length) {
    // Of boundaries that touch, only the lowest can go down and the highest up.
    if (event.sy !== drag.sy) drag.found = [drag.found.at(event.sy > drag.sy ? -1 : 0)]
    const done = event.event_name === "panend"
    ring.data = done ? {x: [], z: []} : {x: [event.x], z: [event.y]}
    if (done || !drag.waiting) send(drag.found[0], done ? "drop" : "move")
  } else if (drag.on) {
    for (const [range, scale, from, to] of [[plot.x_range, x_scale, drag.sx, event.sx], [plot.y_range, y_scale, drag.sy, event.sy]]) {
      const shift = scale.invert(from) - scale.invert(to)
      range.setv({start: range.start + shift, end: range.end + shift})
    }
    Object.assign(drag, {sx: event.sx, sy: event.sy})
    if (event.event_name === "panend") send(null, "look")
  }
}
