// Shows the fan that a drag would give. `dragged_fan` in stations.py makes the same choice.

const turn = (to, from) => ((to - from) % 360 + 540) % 360 - 180

export default ({fan, edge_deg}, {event_name, x, y}) => {
  const azimuth = Math.atan2(x, y) * 180 / Math.PI
  if (event_name === "panstart") fan.held = {from: azimuth, centre: fan.data.centre[0], width: fan.data.width[0]}
  if (event_name !== "pan" || !fan.held) return
  let {from, centre, width} = fan.held
  const side = turn(from, centre)
  const moved = turn(azimuth, from)
  if (width >= 360 || Math.abs(side) > width / 2 + edge_deg) {
    [centre, width] = [from + moved / 2, Math.abs(moved)]
  } else if (Math.abs(side) > Math.max(width / 2 - edge_deg, width / 4)) {
    [centre, width] = [centre + moved / 2, Math.abs(width + Math.sign(side) * moved)]
  } else {
    centre += moved
  }
  fan.data = {...fan.data, start: [90 - centre - width / 2], end: [90 - centre + width / 2]}
}
