// The table of sensors, and the forms that add, move and remove one. Only the rows that are shown are made.
import { order } from "./requests.js";
import { byId, element, keepRows, setText, span } from "./words.js";

const AT_A_TIME = 12;
let sortedBy = "left", descending = false, shown = AT_A_TIME, redraw = () => {};
const never = (seconds) => (seconds < 0 ? Infinity : seconds);
const byName = new Intl.Collator([], { numeric: true }).compare;

function columns(field, { sensors }) {
  const heard = (i) => sensors.reading_age_s[i] >= 0, share = (i) => sensors.energy_j[i] / field.sensors.capacity_j[i];
  const { x, y, latitude, longitude } = field.sensors;
  return {
    heard: { key: (i) => never(sensors.reading_age_s[i]), text: (i) => (heard(i) ? `${span(sensors.reading_age_s[i])} ago` : "never") },
    level: { key: (i) => (heard(i) ? share(i) : -1), text: (i) => (heard(i) ? `${Math.round(100 * share(i))}%` : "unknown") },
    left: {
      key: (i) => (sensors.paused[i] ? Infinity : sensors.empty_in_s[i]),
      text: (i) => (sensors.paused[i] ? "paused" : !heard(i) ? `${span(sensors.empty_in_s[i])}?` : sensors.empty_in_s[i] ? span(sensors.empty_in_s[i]) : "empty"),
    },
    visit: { key: (i) => never(sensors.next_visit_in_s[i]), text: (i) => (sensors.next_visit_in_s[i] < 0 ? "none" : sensors.next_visit_in_s[i] ? `in ${span(sensors.next_visit_in_s[i])}` : "due") },
    place: { key: (i) => y[i], text: (i) => (latitude ? `${latitude[i].toFixed(5)}, ${longitude[i].toFixed(5)}` : `${x[i].toFixed(1)}, ${y[i].toFixed(1)} m`) },
  };
}

export function showTable(field, view, choose) {
  redraw = () => showTable(field, view, choose);
  const { id: ids, latitude, longitude } = field.sensors, all = columns(field, view), sought = byId("search").value.toLowerCase();
  const keys = sortedBy === "id" ? ids : ids.map((_, i) => all[sortedBy].key(i));
  const compare = sortedBy === "id" ? (a, b) => byName(keys[a], keys[b]) : (a, b) => (keys[a] > keys[b]) - (keys[a] < keys[b]);
  const found = [...ids.keys()].filter((i) => ids[i].toLowerCase().includes(sought)).sort(descending ? (a, b) => compare(b, a) : compare);
  const cells = () => ["heard", "level", "left", "visit"].map(() => element("td"));
  const make = (i) => element("tr", {}, element("th", { scope: "row" }, element("button", { onclick: () => choose(ids[i]) }, ids[i])), ...cells(), element("td", {}, element("a")));
  keepRows(byId("rows"), found.slice(0, shown), (i) => ids[i], make, (row, i) => {
    Object.values(all).forEach((column, k) => setText(k < 4 ? row.children[k + 1] : row.lastChild.firstChild, column.text(i)));
    if (latitude) row.lastChild.firstChild.href = `geo:${latitude[i]},${longitude[i]}`;
  });
  byId("more").hidden = found.length <= shown;
  setText(byId("more"), `Show more of the ${found.length}`);
  for (const head of byId("heads").children) head.ariaSort = head.dataset.by !== sortedBy ? "none" : descending ? "descending" : "ascending";
  for (const input of document.querySelectorAll("input[name=place]")) input.placeholder = latitude ? "latitude, longitude" : "x, y in metres";
}

// The body of an order, from a form's two numbers. They are degrees where the table shows degrees.
export function placeIn(form) {
  const input = form.elements.place, [first, second] = input.value.trim().split(/[\s,;]+/);
  return input.placeholder.startsWith("latitude") ? { x: second, y: first, in_degrees: true } : { x: first, y: second };
}

for (const head of byId("heads").children) {
  head.firstChild.onclick = () => { [descending, sortedBy] = [sortedBy === head.dataset.by && !descending, head.dataset.by]; redraw(); };
}
byId("search").oninput = () => { shown = AT_A_TIME; redraw(); };
byId("more").onclick = () => { shown += 100; redraw(); };
byId("adding").onsubmit = async (event) => {
  event.preventDefault();
  const form = event.target, { name, capacity, consumption } = Object.fromEntries(new FormData(form));
  if (await order("add_sensor", { name, ...placeIn(form), capacity_j: capacity || 0, consumption_w: consumption || 0 })) form.reset();
};
