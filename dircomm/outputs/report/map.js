// Circles joined by arrows. Places are in pixels, so that arrows end at the circles' edges.

const ARROWS_PER_CIRCLE = 2.5;
const LABEL = { height: 15, letter: 6.2, letters: 18 };

// Each circle has an `item`, an `amount` for its area, a `label`, and what `circleTrace` needs.
// Returns how many of the flows were drawn.
function drawMap(circles, flows, describe, pick) {
  const place = byId("map");
  const { clientWidth: width, clientHeight: height } = place;
  const of = new Map(circles.map((circle) => [circle.item, circle]));
  // Where all flows are much alike, none should look heavy.
  const fullWidth = flows.length && Math.max(flows[0].weight, 4 * flows.at(-1).weight);
  const arrows = worthDrawing(flows, circles.length).map((flow) => ({
    from: of.get(flow.from), to: of.get(flow.to), share: flow.weight / fullWidth, flow,
  }));
  setRadii(circles, width * height);
  arrange(circles, arrows, width, height);
  const curves = arrows.map(curveOf).reverse();
  const handles = {
    mode: "markers",
    x: curves.map((curve) => curve.middle[0]),
    y: curves.map((curve) => curve.middle[1]),
    marker: { size: 12, opacity: 0 },
    hovertext: curves.map((curve) => describe(curve.flow)),
    hoverinfo: "text",
  };
  plot(place, [handles, circleTrace(circles)], {
    xaxis: { ...BARE, range: [0, width] },
    yaxis: { ...BARE, range: [height, 0] },
    shapes: curves.map((curve) => curve.shape),
    annotations: circles.map(labelOf),
  }, pick && ((k) => pick(circles[k].item)));
  return arrows.length;
}

// The heaviest flows, and each circle's own heaviest, so that none looks cut off when it is not.
function worthDrawing(flows, circles) {
  const seen = new Set();
  return flows.filter(({ from, to }, k) => {
    const isFirst = !seen.has(from) || !seen.has(to);
    seen.add(from).add(to);
    return isFirst || k < Math.max(ARROWS_PER_CIRCLE * circles, 30);
  });
}

function setRadii(circles, area) {
  const amounts = circles.map((circle) => circle.amount || 1e-300);
  const [total, most] = [sum(amounts), Math.max(...amounts)];
  const largest = Math.min(Math.sqrt(area) / 13, Math.sqrt((0.1 * area * most) / total / Math.PI));
  circles.forEach((circle, k) => {
    circle.radius = Math.max(10, largest * Math.sqrt(amounts[k] / most));
    circle.label = shortened(circle.label, LABEL.letters);
    circle.halfWidth = Math.max(circle.radius, (LABEL.letter * circle.label.length) / 2);
  });
}

// Stress majorisation: heavy flows want to be short. It starts from a spiral, so it is repeatable.
function arrange(circles, arrows, width, height) {
  const wanted = distances(circles, arrows);
  circles.forEach((circle, k) => {
    Object.assign(circle, { x: Math.sqrt(k) * Math.cos(2.4 * k), y: Math.sqrt(k) * Math.sin(2.4 * k) });
  });
  for (let round = 0; round < 300 && circles.length > 1; round++) {
    circles.forEach((a, i) => {
      let [x, y, total] = [0, 0, 0];
      circles.forEach((b, j) => {
        if (i === j) return;
        const [weight, stretch] = [wanted[i][j] ** -2, wanted[i][j] / (apart(a, b) || 1)];
        x += weight * (b.x + stretch * (a.x - b.x));
        y += weight * (b.y + stretch * (a.y - b.y));
        total += weight;
      });
      Object.assign(a, { x: x / total, y: y / total });
    });
  }
  const fill = Math.min(1, 0.35 + circles.length / 12);
  spread(circles, "x", width, fill * (width - 130));
  spread(circles, "y", height, fill * (height - 110));
  for (let round = 0; round < 200; round++) separate(circles, width, height);
}

const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

// Lengths of shortest paths. A cap keeps circles that no arrow reaches near the others.
function distances(circles, arrows) {
  const table = circles.map((a) => circles.map((b) => (a === b ? 0 : 3.5)));
  for (const { from, to, share } of arrows) {
    const [i, j] = [circles.indexOf(from), circles.indexOf(to)];
    table[i][j] = table[j][i] = Math.min(table[i][j], 1.7 - 0.6 * Math.sqrt(share));
  }
  for (const k of table.keys()) {
    for (const row of table) row.forEach((length, j) => (row[j] = Math.min(length, row[k] + table[k][j])));
  }
  return table;
}

function spread(circles, axis, size, span) {
  const values = circles.map((circle) => circle[axis]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  for (const circle of circles) {
    circle[axis] = size / 2 + (span * (circle[axis] - (low + high) / 2)) / Math.max(high - low, 1);
  }
}

// Push apart circles that leave no room for an arrow or a label, and keep all of them in the frame.
function separate(circles, width, height) {
  for (const a of circles) {
    for (const b of circles) {
      const [dx, dy] = [a.x - b.x, a.y - b.y];
      const room = [a.halfWidth + b.halfWidth + 30, a.radius + b.radius + LABEL.height + 26];
      const nearness = Math.hypot(dx / room[0], dy / room[1]);
      if (nearness > 0 && nearness < 1) {
        a.x += 0.3 * dx * (1 / nearness - 1);
        a.y += 0.3 * dy * (1 / nearness - 1);
      }
    }
    a.x = Math.min(Math.max(a.x, a.halfWidth + 4), width - a.halfWidth - 4);
    a.y = Math.min(Math.max(a.y, a.radius + 4), height - a.radius - LABEL.height - 6);
  }
}

// An arrow bends to one side, so that the two directions between a pair stay apart.
function curveOf({ from, to, share, flow }) {
  const bend = 0.13 + 14 / apart(from, to);
  const via = [(from.x + to.x) / 2 + bend * (to.y - from.y), (from.y + to.y) / 2 - bend * (to.x - from.x)];
  const point = (t, aside = 0) => {
    const along = (a, b, c) => (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t ** 2 * c;
    const slope = (a, b, c) => (1 - t) * (b - a) + t * (c - b);
    const [dx, dy] = [slope(from.x, via[0], to.x), slope(from.y, via[1], to.y)];
    const unit = aside / Math.hypot(dx, dy);
    return [along(from.x, via[0], to.x) + unit * dy, along(from.y, via[1], to.y) - unit * dx];
  };
  const short = (gap) => {
    let t = 1;
    while (t > 0.1 && Math.hypot(point(t)[0] - to.x, point(t)[1] - to.y) < to.radius + gap) t -= 0.004;
    return t;
  };
  const half = 0.5 + 4.5 * share;
  const [tip, neck] = [short(2), short(10 + 2 * half)];
  const side = (aside) => Array.from({ length: 17 }, (_, k) => point((neck * k) / 16, aside));
  const head = [point(neck, 1.5 * half + 3), point(tip), point(neck, -1.5 * half - 3)];
  const outline = [...side(half), ...head, ...side(-half).reverse()];
  const shape = {
    type: "path",
    path: `M${outline.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}Z`,
    fillcolor: from.colour,
    opacity: 0.3 + 0.35 * Math.sqrt(share),
    line: { width: 0 },
    layer: "below",
  };
  return { shape, middle: point(0.5), flow };
}

const labelOf = (circle) => ({
  x: circle.x,
  y: circle.y + circle.radius,
  yanchor: "top",
  text: plain(circle.label),
  showarrow: false,
  borderpad: 0,
  font: { size: 11.5, color: INK, shadow: "0 0 3px #fff, 0 0 3px #fff, 0 0 2px #fff" },
});
