// Asks the console how the fleet stands, shows that, and passes the operator's orders on.
import { drawCourse, drawMap, drawTimeline } from "./drawing.js";
import { HOUR, byId, element, keepRows, moment, setText, span } from "./words.js";

const ASK_EVERY_MS = 600, DETAILS_EVERY_MS = 3000, STALE_AFTER_MS = 4000;
let field, view, toPixels, chosen = "", zoom = 1, answeredMs = performance.now(), detailsMs = -Infinity, answerTimer;

function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1) || location.search).get("token");
  if (given) sessionStorage.setItem("token", given);
  if (given) history.replaceState(null, "", location.pathname);
}

async function ask(path, body) {
  const response = await fetch(path, {
    method: body ? "POST" : "GET",
    body: body && JSON.stringify(body),
    headers: { Authorization: `Bearer ${sessionStorage.getItem("token")}` },
    signal: AbortSignal.timeout(15000),
  });
  if (response.status === 401) sessionStorage.removeItem("token");
  if (!response.ok) throw new Error((await response.json()).message);
  return response;
}
const read = async (path) => (await ask(path)).json();

function tell(text) {
  Object.assign(byId("answer"), { textContent: text, hidden: false });
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => { byId("answer").hidden = true; }, 8000);
}

async function order(control, body = {}) {
  await ask(`api/${control}`, body).then((response) => response.json()).then((answer) => tell(answer.message), (error) => tell(`Not confirmed: ${error.message}`));
  detailsMs = -Infinity;
}

function showPulse() {
  const signedIn = Boolean(sessionStorage.getItem("token")), quietMs = performance.now() - answeredMs;
  const age = view?.age_s == null ? "" : ` What you see is ${span(view.age_s + quietMs / 1000)} old.`;
  const stale = quietMs > STALE_AFTER_MS ? "Not live: the console does not answer." : view && !view.live && "Not live: the planner is not heard.";
  const live = view && `● Live, ${moment(view.clock_s)}${view.simulated ? " (simulated)" : ""}${view.plan.paused ? ", paused" : ""}`;
  setText(byId("pulse"), !signedIn ? "Locked" : stale ? stale + age : live ?? "Connecting…");
  document.body.classList.toggle("stale", signedIn && Boolean(stale));
  byId("sign-in").hidden = signedIn;
  byId("fleet").hidden = byId("whole").hidden = !(signedIn && view);
}

function showAlerts() {
  const unseen = view.alerts.filter((alert) => !alert.acknowledged).length;
  document.title = `${unseen ? `(${unseen}) ` : ""}Charger fleet`;
  byId("calm").hidden = view.alerts.length > 0 || !view.live;
  const make = (alert) => element("li", {}, element("b"), element("span", { className: "text" }), element("button", { onclick: () => order("acknowledge", { id: alert.id }) }, "Acknowledge"));
  keepRows(byId("alerts"), view.alerts, (alert) => alert.id, make, (row, alert) => {
    const [level, text, button] = row.children;
    setText(level, alert.acknowledged ? "✓ Acknowledged" : alert.urgent ? "▲ Urgent" : "◆ Warning");
    setText(text, alert.text);
    row.className = alert.acknowledged ? "seen" : "";
    level.className = alert.acknowledged ? "" : alert.urgent ? "urgent" : "soon";
    button.hidden = alert.acknowledged;
  });
}

function showRobots() {
  const make = (robot) => element("li", {}, element("span", { className: "text" }, element("b", {}, robot.id), " ", element("span")),
    element("button", { onclick: () => order("recall", { name: robot.id }) }, "Recall"), element("button"));
  keepRows(byId("robots"), view.chargers, (robot) => robot.id, make, (row, robot) => {
    const parts = [
      robot.state, robot.in_service && robot.spare && "spare", robot.battery !== null && `battery ${Math.round(100 * robot.battery)}%`,
      robot.delay_s >= 1 && `${span(robot.delay_s)} late`, !robot.in_service && !robot.withdrawn && "out of service", robot.why,
    ];
    setText(row.firstChild.lastChild, parts.filter(Boolean).join(", "));
    setText(row.lastChild, robot.withdrawn ? "Put back" : "Take out");
    row.lastChild.onclick = () => order("set_in_service", { name: robot.id, data: robot.withdrawn });
  });
}

function choose(name) {
  [chosen, detailsMs] = [name, -Infinity];
  showField();
}

function showField() {
  if (field?.version !== view?.field || !field) return;
  const { sensors, plan } = view, ids = field.sensors.id, i = ids.indexOf(chosen);
  toPixels = drawMap(byId("map"), field, view, i, zoom);
  drawTimeline(byId("timeline"), view);
  setText(byId("summary"), `${ids.length} sensors; robots in service: ${plan.chargers_working}, needed: ${plan.fleet_size === "" ? "not yet known" : plan.fleet_size}`);
  const sought = byId("find").value.toLowerCase();
  const first = ids.map((_, k) => k).filter((k) => ids[k].toLowerCase().includes(sought) && (sought || !sensors.paused[k])).sort((a, b) => sensors.empty_in_s[a] - sensors.empty_in_s[b]);
  keepRows(byId("lowest"), first.slice(0, 4), (k) => ids[k], (k) => element("button", { onclick: () => choose(ids[k]) }), (row, k) => setText(row, `${ids[k]}: ${span(sensors.empty_in_s[k])}`));
  byId("sensor").hidden = i < 0;
  if (i < 0) return;
  const percent = (joules) => `${Math.round(100 * joules / field.sensors.capacity_j[i])}%`;
  const reading = sensors.reading_j[i] < 0 ? "No reading has come." : `It read ${percent(sensors.reading_j[i])}, ${span(sensors.reading_age_s[i])} ago.`;
  const visit = sensors.next_visit_in_s[i] < 0 ? "No visit is planned." : !sensors.next_visit_in_s[i] ? "Its visit is now." : `The next visit is in ${span(sensors.next_visit_in_s[i])}.`;
  setText(byId("sensor-name"), chosen);
  setText(byId("about"), sensors.paused[i] ? "is paused." : `holds about ${percent(sensors.energy_j[i])}, which lasts ${span(sensors.empty_in_s[i])}. ${reading} ${visit}`);
  setText(byId("pause-sensor"), sensors.paused[i] ? "It is back" : "Away for repair");
  byId("pause-sensor").onclick = () => order("set_sensor_paused", { name: ids[i], data: !sensors.paused[i] });
}

function filters() {
  const query = new URLSearchParams(new FormData(byId("filters"))), hours = query.get("hours");
  query.delete("hours");
  if (hours) query.set("since", view.clock_s - hours * HOUR);
  return query;
}

async function showDetails() {
  detailsMs = performance.now();
  const name = chosen, i = field?.sensors.id.indexOf(name) ?? -1;
  if (i >= 0) {
    const course = await read(`api/sensor?${new URLSearchParams({ id: name })}`), last = course.charges.slice(0, 3);
    drawCourse(byId("course"), course, field.sensors.capacity_j[i], field.sensors.reserve_j[i], view.clock_s);
    setText(byId("charges"), `Last charges: ${last.map((each) => `${moment(each.time_s)} (${span(each.duration_s)})`).join("; ") || "none yet"}.`);
  }
  const { events } = await read(`api/history?${filters()}&limit=50`);
  const words = (event) => event.kind === "charge" ? `${event.charger} charged ${event.sensor} for ${span(event.duration_s)}` : `${event.kind === "trip" ? event.charger : event.kind}: ${event.text}`;
  keepRows(byId("history"), events, (event) => JSON.stringify(event), (event) => element("li", {}, element("b", {}, moment(event.time_s)), element("span", { className: "text" }, words(event))), () => {});
}

async function refresh() {
  [view, answeredMs] = [await read("api/view"), performance.now()];
  showPulse();
  showAlerts();
  showRobots();
  setText(byId("pause"), view.plan.paused ? "Resume all" : "Pause all");
  if (view.field && view.field !== field?.version) {
    field = await read("api/field");
    if (field.floor) await (field.picture = element("img", { src: field.floor.source })).decode();
  }
  showField();
  if (performance.now() - detailsMs > DETAILS_EVERY_MS) showDetails().catch(() => {});
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  [byId("token").value, answeredMs] = ["", performance.now()];
  refresh().catch(() => tell("That token was not accepted."));
};
byId("pause").onclick = () => order(view.plan.paused ? "resume" : "pause");
byId("replan").onclick = () => order("replan");
byId("charge-now").onclick = () => order("charge_now", { name: chosen });
byId("find").oninput = () => choose(field?.sensors.id.includes(byId("find").value) ? byId("find").value : chosen);
byId("closer").onclick = () => { zoom = Math.min(zoom * 2, 256); showField(); };
byId("further").onclick = () => { zoom = Math.max(zoom / 2, 1); showField(); };
byId("filters").oninput = () => { detailsMs = -Infinity; };
byId("filters").onsubmit = (event) => event.preventDefault();
byId("map").onclick = ({ offsetX, offsetY }) => {
  const gaps = field.sensors.x.map((x, i) => toPixels([x, field.sensors.y[i]])).map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
  const nearest = gaps.reduce((best, gap, i) => (gap < gaps[best] ? i : best), 0);
  if (gaps[nearest] < 30) choose(field.sensors.id[nearest]);
};
byId("export").onclick = () => ask(`api/history.csv?${filters()}`).then((response) => response.blob()).then(
  (blob) => element("a", { href: URL.createObjectURL(blob), download: "history.csv" }).click(), (error) => tell(error.message));
addEventListener("hashchange", takeToken);
// A phone that wakes must not show its last picture as live.
document.addEventListener("visibilitychange", showPulse);
setInterval(showPulse, 500);

takeToken();
for (;;) {
  if (sessionStorage.getItem("token")) await refresh().catch(() => {});
  showPulse();
  await new Promise((resume) => setTimeout(resume, ASK_EVERY_MS));
}
