// The page's columns of data, as linked objects: nodes, and levels of communities.

const PALETTE = [
  "#3b78c3",
  "#e8862e",
  "#3a9d6b",
  "#d2504f",
  "#8a68c2",
  "#2ba3b5",
  "#c9a227",
  "#d56fa8",
  "#97694f",
  "#7da53a",
  "#4a559c",
  "#b5532a",
];
const GREY = "#8b96a5";

const data = JSON.parse(byId("data").textContent);
const knowsEveryNode = data.named.ids.length === data.nodes;

// Strongest first, so a community's members begin with its leaders.
const nodes = data.named.ids.map((id, k) => ({
  id,
  key: id.toLowerCase(),
  sent: data.named.out[k],
  received: data.named.in[k],
  sends: [],
}));
link(nodes, data.named.arcs);

const levels = data.levels.map((given, index) => {
  const level = { ...given, index };
  level.list = given.listed.community.map((id, k) => ({
    ...Object.fromEntries(Object.entries(given.listed).map(([name, column]) => [name, column[k]])),
    id,
    level,
    parts: [],
    members: [],
    sends: [],
    receives: [],
  }));
  link(level.list, given.flows);
  given.of_node.forEach((place, k) => level.list[place]?.members.push(nodes[k]));
  return level;
});
const lastLevel = levels.at(-1);

for (const level of [...levels].reverse()) {
  level.list.forEach((community, k) => {
    const parent = levels[level.index + 1]?.list[level.parent[k]];
    parent?.parts.push(community);
    community.parent = parent;
    community.colour = (level === lastLevel ? PALETTE[k] : parent?.colour) ?? GREY;
    community.partCount = levels[level.index - 1]?.parts[k] ?? 0;
  });
}

function link(items, [sources, targets, weights]) {
  const flows = weights.map((weight, k) => ({
    from: items[sources[k]],
    to: items[targets[k]],
    weight,
  }));
  for (const flow of flows.sort(heaviestFirst)) {
    flow.from.sends.push(flow);
    flow.to.receives?.push(flow);
  }
}

function flowsAmong(items) {
  const among = new Set(items);
  return items
    .flatMap((item) => item.sends.filter((flow) => among.has(flow.to)))
    .sort(heaviestFirst);
}

const leadersOf = (community, count = data.named.leaders) => community.members.slice(0, count);
const atLevel = (level) => (level === lastLevel ? "" : ` at level ${level.index}`);
const nameOf = (community) => `Community ${community.id}${atLevel(community.level)}`;

// The view is a level, and perhaps one of its communities to look inside.
const view = { level: lastLevel, inside: null };
const watchers = [];

function go(level, inside = null) {
  Object.assign(view, { level, inside });
  for (const watcher of watchers) watcher();
}

function lookInside(community) {
  let outer = community;
  while (outer && outer.level !== view.level) outer = outer.parent;
  go(outer ? view.level : community.level, community);
  byId("explorer").scrollIntoView({ block: "nearest" });
}
