// How the network and its communities came to be, version by version.

const KINDS = {
  born: { name: "Born", sign: 1, colour: "#3a9d6b" },
  split: { name: "Split off", sign: 1, colour: "#3b78c3" },
  merged: { name: "Merged", sign: -1, colour: "#e8862e" },
  died: { name: "Died", sign: -1, colour: "#d2504f" },
};
const FIRST_EVENTS = 10;

function showHistory({ points, events, followed }) {
  byId("history").hidden = false;
  const [first, last] = [points[0], points.at(-1)];
  const total = (kind) => sum(points.map((point) => point.events[kind] ?? 0));
  byId("history-note").textContent =
    `From version ${first.version} to ${last.version}, the network went from ${number(first.nodes)} to ` +
    `${counted(last.nodes, "node")}. Among its communities there were ${counted(total("merged"), "merge")}, ` +
    `${counted(total("split"), "split")}, ${counted(total("born"), "birth")} and ${counted(total("died"), "death")}.`;

  const x = points.map((point) => point.version);
  const dtick = last.version - first.version < 8 ? 1 : undefined;
  const layout = {
    showlegend: true,
    hovermode: "x unified",
    xaxis: { ...xAxis("Version"), dtick },
    yaxis: { ...AXIS, rangemode: "tozero" },
  };
  const twoLines = (place, ...lines) =>
    plot(
      byId(place),
      lines.map(([key, name], k) => ({
        x,
        y: points.map((point) => point[key]),
        name: `${name} (${k ? "right" : "left"})`,
        yaxis: k ? "y2" : "y",
        mode: points.length < 40 ? "lines+markers" : "lines",
        line: { color: PALETTE[k] },
        marker: { size: 5 },
      })),
      {
        ...layout,
        yaxis2: {
          ...layout.yaxis,
          overlaying: "y",
          side: "right",
          showgrid: false,
          tickmode: "auto",
        },
      },
    );
  twoLines("growth", ["nodes", "Nodes"], ["arcs", "Arcs"]);
  twoLines("quality", ["modularity", "Modularity"], ["communities", "Communities"]);

  plot(
    byId("followed"),
    followed.sizes.map((y, k) => ({
      x: followed.versions,
      y,
      name: String(lastLevel.list[k].id),
      stackgroup: "all",
      mode: "lines",
      line: { width: 0.5, color: "#fff" },
      fillcolor: lastLevel.list[k].colour,
    })),
    { ...layout, legend: { x: 1.01, y: 1, traceorder: "reversed" } },
  );

  plot(
    byId("changes"),
    Object.entries(KINDS).map(([kind, { name, sign, colour }]) => ({
      type: "bar",
      x,
      y: points.map((point) => sign * (point.events[kind] ?? 0)),
      customdata: points.map((point) => point.events[kind] ?? 0),
      hovertemplate: "%{customdata:,}",
      name,
      marker: { color: colour },
    })),
    { ...layout, barmode: "relative", yaxis: { ...AXIS, zeroline: true, zerolinecolor: SOFT } },
  );

  showEvents(events, FIRST_EVENTS);
}

function showEvents(events, count) {
  const lines = events
    .slice(0, count)
    .sort((a, b) => b.version - a.version)
    .map((event) =>
      element(
        "li",
        {},
        element("span", { className: "when" }, `Version ${event.version}`),
        dot(KINDS[event.kind].colour),
        ...tell(event),
      ),
    );
  byId("events").replaceChildren(...(lines.length ? lines : [element("li", {}, "None so far.")]));
  byId("all-events").hidden = count >= events.length;
  byId("all-events").onclick = () => showEvents(events, count + 40);
}

function tell({ kind, community, size, other, other_size: otherSize }) {
  const named = (id, nodeCount) => {
    const living = lastLevel.list.find((listed) => listed.id === id);
    return [
      living ? button(() => lookInside(living), `${id}`) : `${id}`,
      ` (${counted(nodeCount, "node")})`,
    ];
  };
  if (other === undefined)
    return [...named(community, size), kind === "born" ? " was born" : " died"];
  return [
    ...named(other, otherSize),
    kind === "merged" ? " merged into " : " split from ",
    ...named(community, size),
  ];
}
