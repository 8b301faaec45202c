// The map, the trail above it and the panel beside it: of a level, or of one community's inside.

const ON_MAP = 30;
const PARTNERS = 5;
const MEMBERS = 200;

function showExplorer() {
  const { level, inside } = view;
  const steps = [button(() => go(level), `All communities${atLevel(level)}`)];
  for (let step = inside; step && step.level.index <= level.index; step = step.parent) {
    steps.splice(1, 0, button(lookInside.bind(null, step), titleOf(step)));
  }
  byId("trail").replaceChildren(...(inside ? steps : []));
  byId("map-title").textContent = inside
    ? `Inside ${nameOf(inside)}`
    : `Flows between communities${atLevel(level)}`;
  byId("map-note").textContent = inside ? mapInside(inside) : mapLevel(level);
  byId("detail").replaceChildren(...(inside ? communityPanel(inside) : levelPanel(level)));
  byId("detail").scrollTop = 0;
}

// Specks beside the largest communities would only crowd the map.
function forMap(list) {
  return list
    .slice(0, ON_MAP)
    .filter((community, k) => k < 8 || community.size >= list[0].size / 100);
}

function mapLevel(level) {
  const shown = forMap(level.list);
  const which =
    shown.length < level.communities
      ? `The ${shown.length} largest of ${communities(level.communities)}, with ${held(shown, data.nodes)} of the nodes. `
      : "";
  return which + mapCommunities(shown);
}

function mapInside(community) {
  // A part that is nearly the whole would show nothing new, so look inside that instead.
  let whole = community;
  while (whole.parts[0]?.size >= 0.9 * community.size) whole = whole.parts[0];
  if (whole.parts.length < 2) return mapLeaders(community);
  const shown = forMap(whole.parts);
  const parts = `${communities(whole.partCount)}${atLevel(shown[0].level)}`;
  const made = `${whole.size < community.size ? "Most of it" : "It"} is made of ${parts}. `;
  const share = held(shown, community.size);
  return (
    made +
    (share === "100%" ? "" : `Those shown hold ${share} of its nodes. `) +
    mapCommunities(shown)
  );
}

// A bare number beside a community's own would be a riddle.
const leaderName = ({ members: [{ name }] }) => (/^-?\d+$/.test(name) ? `node ${name}` : name);
const held = (list, total) => percent(sum(list.map((community) => community.size)), total);

function mapCommunities(list) {
  const circles = list.map((community) => ({
    item: community,
    amount: community.size,
    colour: community.colour,
    text: community.level === lastLevel ? community.tag : "",
    label: (community.level === lastLevel ? "" : `${community.tag} `) + leaderName(community),
    hover: hoverOf(community),
  }));
  const flows = flowsAmong(list);
  const describe = ({ from, to, weight }) =>
    `<b>${from.tag} → ${to.tag}</b><br>Weight ${number(weight)}<br>${percent(weight, from.weight_out)} of what leaves ${from.tag}`;
  const arrows = drawMap(circles, flows, describe, lookInside)
    ? "Arrows show the heavier flows, with width for weight."
    : "No arc joins them.";
  return `Area shows nodes, and the name is the leading node. ${arrows} Click a circle to look inside.`;
}

function mapLeaders(community) {
  const leaders = leadersOf(community);
  const name = (node) => plain(node.name);
  const circles = leaders.map((node) => ({
    item: node,
    amount: node.sent + node.received,
    colour: community.colour,
    text: "",
    label: node.name,
    hover: `<b>${name(node)}</b><br>In ${number(node.received)}, out ${number(node.sent)}`,
  }));
  const flows = flowsAmong(leaders);
  const describe = ({ from, to, weight }) =>
    `${name(from)} → ${name(to)}<br>Weight ${number(weight)}`;
  const drawn = drawMap(circles, flows, describe);
  const which =
    leaders.length < community.size ? `Its ${leaders.length} leading nodes` : "Its nodes";
  const arcs = drawn < flows.length ? `${drawn} heavier of the ${flows.length} arcs` : "arcs";
  return `${which}, ${drawn ? `and the ${arcs} among them` : "with no arc among them"}. Area shows weight, in and out together.`;
}

function ranking(title, rows) {
  const items = rows.map(([name, value]) => element("li", {}, name, element("span", {}, value)));
  return rows.length ? [element("h3", {}, title), element("ol", {}, ...items)] : [];
}

function linkTo(community) {
  const leader = element("bdi", { className: "note" }, leaderName(community));
  return button(
    () => lookInside(community),
    dot(community.colour),
    `${community.tag}\u2002`,
    leader,
  );
}

function levelPanel(level) {
  const largest = level.list.slice(0, 10);
  const flows = flowsAmong(level.list).slice(0, 10);
  const end = (community) =>
    button(() => lookInside(community), dot(community.colour), community.tag);
  return [
    ...ranking(
      "The largest, with their leaders",
      largest.map((c) => [linkTo(c), counted(c.size, "node")]),
    ),
    ...ranking(
      `Heaviest flows${amongListed(level)}`,
      flows.map(({ from, to, weight }) => [
        element("span", {}, end(from), "\u2002→\u2002", end(to)),
        number(weight),
      ]),
    ),
  ];
}

const amongListed = (level) => (level.list.length < level.communities ? " (of those listed)" : "");

function communityPanel(community) {
  const partners = (title, flows, side, total) =>
    ranking(
      title + amongListed(community.level),
      flows
        .slice(0, PARTNERS)
        .map((flow) => [
          linkTo(flow[side]),
          `${number(flow.weight)} (${percent(flow.weight, total)})`,
        ]),
    );
  const members = leadersOf(community, knowsEveryNode ? MEMBERS : undefined);
  const row = (node) => [
    element("bdi", { title: node.id }, node.name),
    `${number(node.received)} in, ${number(node.sent)} out`,
  ];
  return [
    element("h4", {}, dot(community.colour), titleOf(community)),
    element(
      "dl",
      { className: "facts" },
      term("Nodes", number(community.size)),
      term("Of all nodes", percent(community.size, data.nodes)),
      term("Conductance", fixed(community.conductance, 3)),
      term("Weight inside", number(community.weight_inside)),
      term("In", number(community.weight_in)),
      term("Out", number(community.weight_out)),
      ...(community.born < 0
        ? []
        : [term("Born in version", community.born), term("Last changed", community.last_changed)]),
    ),
    ...ranking(
      "Typical of it",
      community.traits
        .filter((trait) => trait.share)
        .map(({ title, value, share }) => [
          element("bdi", { title: value }, `${title}: ${value}`),
          percent(share, 1),
        ]),
    ),
    ...ranking("Leading nodes", members.slice(0, 6).map(row)),
    ...partners("Sends most to", community.sends, "to", community.weight_out),
    ...partners("Receives most from", community.receives, "from", community.weight_in),
    ...ranking(
      members.length < community.size ? "Next in weight" : "Its other nodes",
      members.slice(6).map(row),
    ),
  ];
}
