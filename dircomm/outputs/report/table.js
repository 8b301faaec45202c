// The table of a level's communities, with search and sorting.

const COLUMNS = [
  ["id", "Community"],
  ["size", "Nodes"],
  ["weight_inside", "Weight inside"],
  ["weight_in", "In"],
  ["weight_out", "Out"],
  ["conductance", "Conductance"],
];
const FIRST_ROWS = 12;
const listing = { by: "size", sign: -1, rows: FIRST_ROWS };
const tableTraits = (community) => community.traits.slice(0, 2);

function setUpTable() {
  const change = (changes) => {
    Object.assign(listing, changes);
    showTable();
  };
  const heads = COLUMNS.map(([by, title]) =>
    element(
      "th",
      {},
      button(() => change({ by, sign: listing.by === by ? -listing.sign : -1 }), title),
    ),
  );
  const texts = [...tableTraits(lastLevel.list[0]).map((trait) => trait.title), "Leading nodes"];
  heads.push(...texts.map((title) => element("th", { className: "text" }, title)));
  byId("table").tHead.append(element("tr", {}, ...heads));
  byId("search").oninput = () => change({ rows: FIRST_ROWS });
  byId("more").onclick = () => change({ rows: listing.rows + 100 });
}

function showTable() {
  const { level } = view;
  const query = byId("search").value.trim().toLowerCase();
  const found = level.list.map((community) => match(community, query)).filter((row) => row.fit);
  found.sort(
    (a, b) => b.fit - a.fit || listing.sign * (a.community[listing.by] - b.community[listing.by]),
  );
  const rows = found.slice(0, listing.rows);
  byId("table-title").textContent = `${level === lastLevel ? "Communities" : "Subcommunities"}${atLevel(level)}`;
  byId("table").tBodies[0].replaceChildren(...rows.map(rowOf));
  COLUMNS.forEach(([by], k) => {
    const order = listing.sign > 0 ? "ascending" : "descending";
    byId("table").tHead.rows[0].cells[k].ariaSort = by === listing.by ? order : null;
  });
  byId("more").hidden = rows.length === found.length;
  const which =
    level === lastLevel
      ? `the ${number(level.list.length)} largest`
      : "the very largest and the main parts of large ones";
  byId("table-note").textContent = [
    found.length
      ? `Showing ${number(rows.length)} of ${number(found.length)}.`
      : "Nothing matches.",
    level.list.length < level.communities
      ? `Of ${communities(level.communities)}, this page lists ${which}.`
      : "",
    knowsEveryNode
      ? ""
      : `The search knows ${number(nodes.length)} leading nodes; “dircomm export” lists every node.`,
  ].join(" ");
}

// An exact id fits better than a part of one.
function match(community, query) {
  if (!query) return { community, fit: 1, hits: [] };
  const exact = community.members.filter((node) => node.keys.includes(query));
  const holds = (text) => text.toLowerCase().includes(query);
  const hits = exact.length ? exact : community.members.filter((node) => node.keys.some(holds));
  const isExact = exact.length || [`${community.id}`, community.tag.toLowerCase()].includes(query);
  const isNear = hits.length || community.traits.some((trait) => holds(trait.value));
  const fit = isExact ? 2 : Number(Boolean(isNear));
  return { community, fit, hits: hits.slice(0, 3) };
}

function rowOf({ community, hits }) {
  const names = [...new Set([...hits, ...leadersOf(community, 6)])].flatMap((node, k) => [
    k ? ", " : "",
    element(hits.includes(node) ? "mark" : "span", {}, element("bdi", { title: node.id }, node.name)),
  ]);
  const figures = COLUMNS.slice(1, -1).map(([name]) => number(community[name]));
  const cells = [
    [button(null, dot(community.colour), community.tag)],
    ...figures.map((text) => [text]),
  ];
  const traits = tableTraits(community).map((trait) =>
    element("td", { className: "text" }, element("bdi", {}, traitText(trait))),
  );
  cells.push([fixed(community.conductance, 3)]);
  return element(
    "tr",
    { onclick: () => lookInside(community) },
    ...cells.map((cell) => element("td", {}, ...cell)),
    ...traits,
    element("td", {}, ...names),
  );
}
