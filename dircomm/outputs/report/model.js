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
const named = data.named ?? { ids: [], arcs: [[], [], []] };
const knowsEveryNode = named.ids.length === data.nodes;

// Strongest first, so a community's members begin with its leaders.
const nodes = named.ids.map((id, k) => ({
  id,
  name: named.labels?.[k] ?? id,
  keys: [id, named.labels?.[k] ?? id].map((text) => text.toLowerCase()),
  sent: named.out[k],
  received: named.in[k],
  sends: [],
}));
link(nodes, named.arcs);

const levels = data.levels.map((given, index) => {
  const level = { ...given, index };
  level.list = given.listed.community.map((id, k) => ({
    ...Object.fromEntries(Object.entries(given.listed).map(([name, column]) => [name, column[k]])),
    id,
    // Each level counts from 0, so only the last goes by the bare number.
    tag: index === data.levels.length - 1 ? `${id}` : `L${index}-${id}`,
    traits: given.typical.map(([title, values, shares]) => ({
      title,
      value: values[k],
      share: shares[k],
    })),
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

const leadersOf = (community, count = named.leaders) => community.members.slice(0, count);
const atLevel = (level) => (level === lastLevel ? "" : ` at level ${level.index}`);
const kindOf = (level) => (level === lastLevel ? "community" : "subcommunity");
const nameOf = (community) => `${kindOf(community.level)} ${community.tag}`;
const titleOf = (community) => capitalised(nameOf(community));
const living = (id) => lastLevel?.list.find((community) => community.id === id);
const traitText = ({ value, share }) => (share ? `${value} (${percent(share, 1)})` : "");

// A store without times has those of its ingests.
const timeOf = (time) =>
  typeof time === "string" ? time.slice(0, 16).replace("T", " ") : `${time ?? ""}`;
const isBrief = (data.history?.points ?? []).some(
  (point, k, all) => k && timeOf(point.data_time).slice(0, 10) === timeOf(all[k - 1].data_time).slice(0, 10),
);
const dateOf = (time) => (typeof time === "string" && !isBrief ? time.slice(0, 10) : timeOf(time));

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
