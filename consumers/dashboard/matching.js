// The matching: one vertex with its neighbours in rings around it, and the certificate.

import { scene } from "./api.js";
import { byId, facts, fill, html, meter, note, problem, svg } from "./dom.js";
import { atLeast, counted, number } from "./format.js";
import { on, state, throttled } from "./state.js";

const stage = byId("graph");
let centre = "";

function goTo(vertex) {
  centre = vertex;
  render();
}

/**
 * Returns each vertex's position. Matched vertices lie side by side in the first ring. A vertex of
 * the second ring lies behind the neighbour through which it is reached.
 */
function arrange(vertices, width, height) {
  const inner = vertices.filter((each) => each.ring === 1);
  const ids = new Set(inner.map((each) => each.id));
  const key = ({ id, partner }) => (ids.has(partner) && partner < id ? `${partner}\n${id}` : id);
  inner.sort((one, other) => (key(one) < key(other) ? -1 : 1));
  const at = (angle, reach) => ({
    x: width / 2 + Math.sin(angle) * reach * Math.min(width / 2 - 50, height * 0.7),
    y: height / 2 - Math.cos(angle) * reach * (height / 2 - 48),
  });
  const [places, sector] = [new Map([[vertices[0].id, at(0, 0)]]), (2 * Math.PI) / inner.length];
  inner.forEach(({ id }, place) => {
    const outer = vertices.filter((each) => each.ring === 2 && each.through === id);
    places.set(id, at(place * sector, vertices.length > inner.length + 1 ? 0.56 : 1));
    outer.forEach((each, nth) =>
      places.set(each.id, at((place + (nth + 0.5) / outer.length - 0.5) * sector, 1)),
    );
  });
  return places;
}

function picture({ vertices, edges }) {
  const { clientWidth: width, clientHeight: height } = stage;
  const places = arrange(vertices, width, height);
  const heaviest = Math.max(...edges.map((edge) => edge.weight));
  const lines = [];
  const weights = [];
  for (const { u, v, weight, matched } of edges.sort((one, other) => one.matched - other.matched)) {
    const [from, to] = [places.get(u), places.get(v)];
    const kind = matched ? "matched" : u === centre || v === centre ? "near" : "";
    const thickness = (matched ? 4 : 0.75) + (3 * weight) / heaviest;
    lines.push(
      svg(`line.edge.${kind}`, {
        x1: from.x,
        y1: from.y,
        x2: to.x,
        y2: to.y,
        "stroke-width": thickness,
      }),
    );
    if (!kind) continue;
    const [x, y, text] = [(from.x + to.x) / 2, (from.y + to.y) / 2, number(weight, 3)];
    const reach = 7 + 4.5 * text.length;
    const plate = svg("rect", { x: x - reach, y: y - 10, width: 2 * reach, height: 20, rx: 10 });
    weights.push(svg(`g.weight.${kind}`, plate, svg("text", { x, y: y + 4 }, text)));
  }
  const dots = vertices.map(({ id, ring, partner, degree }) => {
    const [{ x, y }, r] = [places.get(id), [19, 13, 8][ring]];
    const keydown = (event) => event.key === "Enter" && goTo(id);
    return svg(
      partner ? "g.vertex.matched" : "g.vertex",
      { tabindex: 0, role: "button", "data-key": id, click: () => goTo(id), keydown },
      svg(
        "title",
        `${id}: ${counted(degree, "edge")}, ${partner ? `paired with ${partner}` : "free"}`,
      ),
      svg("circle", { cx: x, cy: y, r }),
      svg(
        "text",
        { x, y: y < height / 2 - 1 ? y - r - 7 : y + r + 16 },
        id.length > 20 ? `${id.slice(0, 19)}…` : id,
      ),
    );
  });
  return svg("svg", { width, height }, lines, weights, dots);
}

const render = throttled(async () => {
  if (state.view !== "matching" || !state.overview) return;
  const { pairs, weight, upper_bound } = state.overview.matching;
  fill(
    byId("certificate"),
    pairs > 0 && [html("span.figure", atLeast(weight / upper_bound)), meter(weight / upper_bound)],
    facts(
      ["Weight", number(weight, 3)],
      ["None weighs more than", number(upper_bound, 3)],
      ["Pairs", number(pairs)],
      ["Edges", number(state.overview.counts.edges)],
    ),
  );
  fill(byId("graph-note"));
  const asked = centre;
  try {
    const found = await scene("neighbourhood", { vertex: asked });
    const [middle] = found.vertices;
    if (asked !== centre) return;
    if (!middle)
      return fill(
        stage,
        note("There are no edges. Publish some with edge.set, or open an edge list."),
      );
    centre = middle.id;
    fill(stage, picture(found));
    fill(
      byId("graph-note"),
      `${centre} has ${counted(middle.degree, "edge")}. Thick blue lines are pairs, and hollow vertices are free. Choose one to go there.`,
    );
  } catch (error) {
    if (error.status !== 404) throw error;
    fill(stage, problem(error));
  }
}, 200);

byId("find-vertex").addEventListener("submit", (event) => {
  event.preventDefault();
  goTo(event.target.vertex.value);
});
on("workspace", () => (centre = ""));
on("overview view", render);
addEventListener("resize", render);
