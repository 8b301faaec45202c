// The headline figures, the levels and the sizes.

function summary() {
  const { list, inside, communities: count } = lastLevel;
  const few = list.slice(0, count > 10 ? 5 : 1);
  const largest = few.length > 1 ? "The five largest hold" : "The largest holds";
  return [
    `${counted(data.nodes, "node")} ${data.nodes === 1 ? "forms" : "form"} ${communities(count)}.`,
    count > 1 ? `${largest} ${held(few, data.nodes)} of the nodes.` : "",
    data.arcs
      ? `Of all the weight, ${percent(inside, data.total_weight)} stays inside a community.`
      : "There are no arcs.",
  ].join(" ");
}

function chanceText() {
  if (data.above_chance === undefined) return "";
  const verdict = data.above_chance ? "beat chance" : "do not beat chance";
  return `These communities ${verdict}: on rewired graphs, the same method reaches a modularity of ${fixed(data.modularity_by_chance, 3)}.`;
}

function showHeadline() {
  const { modularity, communities: count } = lastLevel ?? { modularity: 0, communities: 0 };
  const empty = data.nodes ? "No node of the partition is left." : "The network has no nodes left.";
  byId("summary").textContent = lastLevel ? `${summary()} ${chanceText()}` : empty;
  const span = data.window ? `, in a window of ${data.window}` : "";
  byId("dateline").textContent =
    `Version ${data.version}, ${data.dated ? "with data up to" : "ingested"} ${dateOf(data.data_time)}${span}`;
  const caveats = [
    data.notice,
    data.converged ? "" : "The method stopped at its cap on rounds before it settled.",
  ];
  byId("notice").textContent = caveats.join(" ").trim();
  byId("notice").hidden = !caveats.some(Boolean);
  document.body.classList.toggle("small", data.nodes <= 30);
  byId("figures").append(
    term("Nodes", number(data.nodes)),
    term("Arcs", number(data.arcs)),
    data.total_weight === data.arcs ? "" : term("Total weight", number(data.total_weight)),
    term("Communities", number(count)),
    term("Modularity", fixed(modularity, 4)),
    chanceText() && term("By chance", fixed(data.modularity_by_chance, 4)),
    term("Components", number(data.components)),
  );
  byId("origin").textContent =
    `Partition “${data.name}”: method ${data.method}, ` +
    `resolution ${number(data.resolution)}, seed ${data.seed}. Written on ${data.written} by dircomm ${data.dircomm}.`;
}

// After figure 4 of Li, He and Yan (2018): each level's modularity and its nine largest communities.
function showLevels() {
  const CELL = 58;
  const rowsOf = (level) => Math.min(Math.ceil(level.list.length / 3), 3);
  byId("levels-note").textContent =
    levels.length > 1
      ? "Each level joins the communities of the one before. The last is the result. The others hold " +
        "subcommunities, named with their level: L0-3 is number 3 at level 0. Circles are " +
        "its nine largest, with their numbers of nodes. Choose a level to see it in the map, the sizes and the table."
      : "This partition has one level. Circles are its largest communities, with their numbers of nodes.";
  const cards = levels.map((level) => {
    const role = level === lastLevel ? ", result" : level.index ? "" : ", finest";
    const nine = element("div", { className: "nine" });
    nine.style.height = `${CELL * rowsOf(level)}px`;
    return element(
      "div",
      { className: "level", onclick: () => go(level) },
      button(null, `Level ${level.index}${role}`),
      element("p", {}, communities(level.communities)),
      element("p", {}, `Modularity ${fixed(level.modularity, 4)}`),
      nine,
    );
  });
  byId("levels").append(...cards);
  levels.forEach((level, index) => {
    const circles = level.list.slice(0, 9).map((community, k) => ({
      x: k % 3,
      y: Math.floor(k / 3),
      radius: Math.max(3, 19 * Math.sqrt(community.size / level.list[0].size)),
      colour: community.colour,
      text: "",
      label: community.size < 1e5 ? number(community.size) : BRIEF.format(community.size),
      hover: `<b>${titleOf(community)}</b><br>${counted(community.size, "node")}`,
    }));
    const sizes = {
      mode: "text",
      x: circles.map((circle) => circle.x),
      y: circles.map((circle) => circle.y + (circle.radius + 8) / CELL),
      text: circles.map((circle) => circle.label),
      textfont: { size: 11, color: INK },
      hoverinfo: "skip",
    };
    plot(
      cards[index].lastChild,
      [sizes, circleTrace(circles)],
      {
        xaxis: { ...BARE, range: [-0.5, 2.5] },
        yaxis: { ...BARE, range: [rowsOf(level) - 0.4, -0.4] },
      },
      (k) => lookInside(level.list[k]),
    );
  });
  watchers.push(() =>
    cards.forEach((card, k) => card.classList.toggle("chosen", levels[k] === view.level)),
  );
}

function showSizes() {
  const { list, bands, median, communities: count } = view.level;
  const largest = list.slice(0, 16);
  byId("sizes-title").textContent = `Sizes${atLevel(view.level)}`;
  byId("sizes-note").textContent =
    `The largest community has ${counted(list[0].size, "node")}, and the median one has ${number(median)}.`;
  plot(
    byId("largest"),
    [
      {
        type: "bar",
        x: largest.map((community) => community.tag),
        y: largest.map((community) => community.size),
        marker: { color: largest.map((community) => community.colour) },
        hovertext: largest.map(hoverOf),
        hoverinfo: "text",
      },
    ],
    {
      margin: { l: 0, r: 0, t: 12, b: 0 },
      xaxis: {
        ...xAxis(capitalised(kindOf(view.level))),
        type: "category",
        range: [-0.6, Math.max(largest.length, 8) - 0.4],
      },
      yaxis: { ...AXIS, dtick: list[0].size < 6 ? 1 : undefined },
    },
    (k) => lookInside(largest[k]),
  );

  const first = bands.communities.findIndex(Boolean);
  const names = bands.nodes
    .map((_, k) => {
      const [low, high] = [bands.bounds[k], bands.bounds[k + 1] - 1];
      const dash = bands.nodes.length - first > 8 ? "–<br>" : "–";
      return low === high ? `${low}` : BRIEF.format(low) + dash + BRIEF.format(high);
    })
    .slice(first);
  const bars = (name, counts, total, color) => ({
    type: "bar",
    name: `Share of ${name}`,
    x: names,
    y: counts.slice(first).map((part) => part / total),
    marker: { color },
    hovertext: counts.slice(first).map((part) => `${number(part)} of ${number(total)} ${name}`),
    hoverinfo: "text",
  });
  plot(
    byId("bands"),
    [
      bars("communities", bands.communities, count, "#b7c0cc"),
      bars("nodes", bands.nodes, sum(bands.nodes), PALETTE[0]),
    ],
    {
      showlegend: true,
      xaxis: {
        ...xAxis("Nodes in the community"),
        type: "category",
        range: [-0.6, Math.max(names.length, 4) - 0.4],
      },
      yaxis: { ...AXIS, tickformat: ".0%" },
    },
  );
}
