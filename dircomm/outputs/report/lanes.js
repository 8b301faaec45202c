// A lane for each large community. Its band is as thick as the community was large.

const LANE = { thickness: 430, thickest: 70, least: 16, gap: 9 };
const ENDED = "#aab3bf";

// `x` holds the place of each of the `points` on the `xaxis`. Heights are in pixels.
function showLanes({ versions, ids, sizes, links }, points, x, xaxis) {
  if (!ids.length) return;
  const peaks = sizes.map((row) => Math.max(...row));
  const scale = Math.min(LANE.thickness / sum(peaks), LANE.thickest / Math.max(...peaks));
  const steps = versions.map((version) => {
    const k = points.findIndex((point) => point.version === version);
    return { ...points[k], x: x[k] };
  });
  let height = 0;
  const lanes = ids.map((id, k) => {
    const room = Math.max(LANE.least, scale * peaks[k]) + LANE.gap;
    height += room;
    const halves = sizes[k].map((size) => (size ? Math.max(0.75, (scale * size) / 2) : 0));
    const colour = sizes[k].at(-1) ? (PALETTE[lastLevel?.list.indexOf(living(id))] ?? INK) : ENDED;
    return { id, sizes: sizes[k], halves, colour, y: height - room / 2 };
  });
  const laneOf = (id) => lanes.find((lane) => lane.id === id);
  const ribbons = links
    .map((link) => ({ ...link, at: steps.findIndex((step) => step.version >= link.version) }))
    .filter((link) => link.at > 0)
    .map((link) => ribbon(link, laneOf(link.community), laneOf(link.other), steps));
  byId("lanes").style.height = `${height + 56}px`;
  plot(
    byId("lanes"),
    [...lanes.map((lane) => band(lane, steps)), ...ribbons, handles(lanes, steps)],
    {
      margin: { l: 36, r: 170, t: 0, b: 56 },
      xaxis: { ...xaxis, showgrid: true, automargin: false, range: [steps[0].x, steps.at(-1).x] },
      yaxis: { ...BARE, range: [height, 0] },
      annotations: lanes.map(laneLabel),
    },
  );
  byId("lanes-note").textContent =
    `Thickness shows nodes, up to ${number(Math.max(...peaks))}. Grey communities have ended. ` +
    "An orange arrow leads into a merge, and a blue one out of a split.";
}

// It tapers to the version before its first and the one after its last, where the arrows meet it.
function band({ halves, colour, y }, steps) {
  const shown = steps.map((_, k) => k).filter((k) => halves[k - 1] || halves[k] || halves[k + 1]);
  const edge = (sign) => shown.map((k) => ({ x: steps[k].x, y: y + sign * halves[k] }));
  const outline = [...edge(-1), ...edge(1).reverse()];
  return {
    x: outline.map((corner) => corner.x),
    y: outline.map((corner) => corner.y),
    mode: "none",
    fill: "toself",
    fillcolor: colour,
    hoverinfo: "skip",
  };
}

function ribbon({ kind, at, other_size: size }, main, other, steps) {
  const side = Math.sign(other.y - main.y);
  const isMerge = kind === "merged";
  const edge = main.y + side * main.halves[isMerge ? at : at - 1];
  const [from, to] = isMerge ? [other.y, edge] : [edge, other.y];
  const shares = Array.from({ length: 13 }, (_, k) => k / 12);
  const color = KINDS[kind].colour;
  return {
    x: shares.map((t) => steps[at - 1].x + t * (steps[at].x - steps[at - 1].x)),
    y: shares.map((t) => from + (to - from) * t * t * (3 - 2 * t)),
    mode: "lines+markers",
    line: { color, width: 1.5 },
    marker: {
      color,
      opacity: 1,
      symbol: to > from ? "triangle-down" : "triangle-up",
      size: shares.map((t) => (t === 1 ? 10 : 0)),
      line: { color: "#fff", width: 0.5 },
    },
    cliponaxis: false,
    hoverinfo: "text",
    hovertext: `${other.id} (${counted(size, "node")}) ${isMerge ? "merged into" : "split from"} ${main.id}`,
  };
}

function handles(lanes, steps) {
  const spots = lanes.flatMap((lane) =>
    steps.map((step, k) => ({ lane, step, size: lane.sizes[k] })).filter((spot) => spot.size),
  );
  return {
    x: spots.map(({ step }) => step.x),
    y: spots.map(({ lane }) => lane.y),
    mode: "markers",
    marker: { size: 14, opacity: 0 },
    hoverinfo: "text",
    hovertext: spots.map(
      ({ lane, step, size }) =>
        `<b>Community ${lane.id}</b><br>${counted(size, "node")}<br>${dateOf(step.data_time)}, version ${step.version}`,
    ),
  };
}

function laneLabel({ id, sizes, y }) {
  const leader = living(id) ? plain(shortened(leaderName(living(id)), 18)) : "";
  return {
    xref: "paper",
    x: 1,
    xanchor: "left",
    xshift: 6,
    y,
    showarrow: false,
    text: `<b>${id}</b>\u2002${sizes.at(-1) ? leader : "ended"}`,
    font: { color: sizes.at(-1) ? INK : SOFT },
  };
}
