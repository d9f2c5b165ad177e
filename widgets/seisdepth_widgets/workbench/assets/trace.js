// Shows a copy of the trace that is being dragged, until Python has moved the trace itself.

export default ({ghost, wiggles}, {event_name, x, y}) => {
  if (event_name === "panend") {
    ghost.data = {x: [], y: []}
  } else if (event_name === "panstart") {
    ghost.held = null
    for (const source of wiggles) {
      const place = source.tags.indexOf(Math.round(y))
      const size = source.data.x.length / source.tags.length
      const cut = (column) => column.slice(place * size, (place + 1) * size)
      if (place >= 0) ghost.held = {from: x, x: cut(source.data.x), y: cut(source.data.y)}
    }
  } else if (ghost.held) {
    ghost.data = {x: ghost.held.x.map((time) => time + x - ghost.held.from), y: ghost.held.y}
  }
}
