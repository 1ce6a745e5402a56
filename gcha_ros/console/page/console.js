// Asks the console how the fleet stands, shows that, and passes the operator's orders on.
import { ask, hasToken, order, read, takeToken, tell } from "./requests.js";
import { showClosures } from "./closures.js";
import { drawCourse, drawMap, drawTimeline } from "./drawing.js";
import { placeIn, showTable } from "./table.js";
import { HOUR, byId, element, keepRows, moment, setText, span } from "./words.js";

const ASK_EVERY_MS = 600, DETAILS_EVERY_MS = 3000, WEEK_EVERY_MS = 15000, STALE_AFTER_MS = 4000;
let field, view, me, toPixels, chosen = "", zoom = 1, answeredMs = performance.now(), detailsMs = -Infinity, weekMs = -Infinity;

function showPulse() {
  const signedIn = hasToken(), quietMs = performance.now() - answeredMs;
  const age = view?.age_s == null ? "" : ` What you see is ${span(view.age_s + quietMs / 1000)} old.`;
  const stale = quietMs > STALE_AFTER_MS ? "Not live: the console does not answer." : view && !view.live && "Not live: the planner is not heard.";
  const live = view && `● Live, ${moment(view.clock_s)}${view.simulated ? " (simulated)" : ""}${view.plan.paused ? ", paused" : ""}${me?.may_act === false ? ", read-only" : ""}`;
  setText(byId("pulse"), !signedIn ? "Locked" : stale ? stale + age : live ?? "Connecting…");
  document.body.classList.toggle("stale", signedIn && Boolean(stale));
  byId("sign-in").hidden = signedIn;
  byId("fleet").hidden = byId("whole").hidden = !(signedIn && view);
}

const acting = (text, onclick) => element("button", { className: "acts", onclick }, text);
const reset = (name) => acting("Reset", () => order("reset", { name }));
const neverHeard = () => (view.sensors.reading_age_s ?? []).filter((age, i) => age < 0 && !view.sensors.paused[i]).length;

function showAlerts() {
  const unseen = view.alerts.filter((alert) => !alert.acknowledged).length;
  document.title = `${unseen ? `(${unseen}) ` : ""}Charger fleet`;
  const unheard = neverHeard();
  const isTold = unheard ? view.alerts.some((alert) => alert.kind === "never_heard") : view.alerts.length > 0;
  byId("calm").hidden = !view.live || (isTold && view.settled);
  setText(byId("calm"), !view.settled ? "The planner is starting, so this is not known yet." : unheard ? `${unheard} of the sensors ${unheard === 1 ? "has" : "have"} never been heard, so nothing is known of ${unheard === 1 ? "it" : "them"}.` : "Nothing does.");
  const make = (alert) => element("li", {}, element("b"), element("span", { className: "text" }), reset(alert.subject), acting("Acknowledge", () => order("acknowledge", { id: alert.id })));
  keepRows(byId("alerts"), view.alerts, (alert) => alert.id, make, (row, alert) => {
    const [level, text, resetButton, button] = row.children;
    resetButton.hidden = !(alert.kind === "charger_out" && /reset/i.test(alert.text));
    setText(level, alert.acknowledged ? "✓ Acknowledged" : alert.urgent ? "▲ Urgent" : "◆ Warning");
    setText(text, alert.text);
    row.className = alert.acknowledged ? "seen" : "";
    level.className = alert.acknowledged ? "" : alert.urgent ? "urgent" : "soon";
    button.hidden = alert.acknowledged;
  });
}

function showRobots() {
  const make = (robot) => element("li", {}, element("span", { className: "text" }, element("b", {}, robot.id), " ", element("span")),
    reset(robot.id), acting("Recall", () => order("recall", { name: robot.id })), acting(""));
  keepRows(byId("robots"), view.chargers, (robot) => robot.id, make, (row, robot) => {
    const parts = [
      robot.state, robot.in_service && robot.spare && "spare", robot.battery !== null && `battery ${Math.round(100 * robot.battery)}%`,
      robot.delay_s >= 1 && `${span(robot.delay_s)} late`, !robot.in_service && !robot.withdrawn && "out of service", robot.why,
    ];
    setText(row.firstChild.lastChild, parts.filter(Boolean).join(", "));
    row.children[1].hidden = robot.state !== "fault";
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
  showTable(field, view, (name) => { choose(name); byId("sensor").scrollIntoView({ block: "center" }); });
  setText(byId("summary"), `${ids.length} sensors${neverHeard() ? `, ${neverHeard()} never heard` : ""}; robots in service: ${plan.chargers_working}, needed: ${plan.fleet_size === "" ? "not yet known" : plan.fleet_size}`);
  const sought = byId("find").value.toLowerCase();
  const first = ids.map((_, k) => k).filter((k) => ids[k].toLowerCase().includes(sought) && (sought || !sensors.paused[k])).sort((a, b) => sensors.empty_in_s[a] - sensors.empty_in_s[b]);
  keepRows(byId("lowest"), first.slice(0, 4), (k) => ids[k], (k) => element("button", { onclick: () => choose(ids[k]) }), (row, k) => setText(row, `${ids[k]}: ${sensors.reading_age_s[k] < 0 ? "unknown" : span(sensors.empty_in_s[k])}`));
  byId("sensor").hidden = i < 0;
  if (i < 0) return;
  const percent = (joules) => `${Math.round(100 * joules / field.sensors.capacity_j[i])}%`;
  const believed = `about ${percent(sensors.energy_j[i])}, which lasts ${span(sensors.empty_in_s[i])}.`;
  const level = sensors.reading_age_s[i] < 0 ? `has never been heard, so its level is unknown. If it is as declared, it holds ${believed}`
    : `holds ${believed}${sensors.reading_j[i] < 0 ? "" : ` It read ${percent(sensors.reading_j[i])}, ${span(sensors.reading_age_s[i])} ago.`}`;
  const visit = sensors.next_visit_in_s[i] < 0 ? "No visit is planned." : !sensors.next_visit_in_s[i] ? "Its visit is due." : `The next visit is in ${span(sensors.next_visit_in_s[i])}.`;
  setText(byId("sensor-name"), chosen);
  setText(byId("about"), sensors.paused[i] ? "is paused." : `${level} ${visit}`);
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
    const course = await read(`api/sensor?${new URLSearchParams({ id: name })}`);
    drawCourse(byId("course"), course, field.sensors.capacity_j[i], field.sensors.reserve_j[i], view.clock_s);
    showLines(byId("story"), course.story.reverse(), (line) => line.text);
  }
  const { events } = await read(`api/history?${filters()}&limit=50`);
  showLines(byId("history"), [...new Map(events.map((event) => [`${event.time_s} ${inWords(event)}`, event])).values()], inWords);
  if (performance.now() - weekMs > WEEK_EVERY_MS) {
    weekMs = performance.now();
    setText(byId("week"), (await read("api/week")).words.join("\n"));
  }
}

function inWords(event) {
  if (event.kind === "charge") return `${event.charger} charged ${event.sensor} for ${span(event.duration_s)}`;
  const about = { trip: event.charger, failure: event.sensor }[event.kind] ?? event.kind;
  return `${about}: ${event.text}${event.who ? ` (by ${event.who})` : ""}`;
}

function showLines(list, lines, words) {
  const make = (line) => element("li", {}, element("b", {}, moment(line.time_s)), element("span", { className: "text" }, words(line)));
  keepRows(list, lines, (line) => JSON.stringify(line), make, () => {});
}

async function refresh() {
  me ??= await read("api/me");
  document.body.classList.toggle("read-only", !me.may_act);
  [view, answeredMs] = [await read("api/view"), performance.now()];
  showPulse();
  showAlerts();
  showRobots();
  showClosures({ ...view, closures: view.closures ?? [] });
  byId("pause").title = view.first_to_empty ?? "";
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
  [byId("token").value, answeredMs, me] = ["", performance.now(), undefined];
  tell("");
  refresh().catch(() => hasToken() || tell("That token was not accepted."));
};
byId("pause").onclick = () => order(view.plan.paused ? "resume" : "pause");
byId("replan").onclick = () => order("replan");
byId("charge-now").onclick = () => order("charge_now", { name: chosen });
byId("remove").onclick = () => confirm(`Remove ${chosen} from the field? No robot will visit it again.`) && order("remove_sensor", { name: chosen });
byId("moving").onsubmit = async (event) => {
  event.preventDefault();
  if (await order("move_sensor", { name: chosen, ...placeIn(event.target) })) event.target.reset();
};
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
addEventListener("hashchange", () => { takeToken(); me = undefined; });
addEventListener("ordered", () => { detailsMs = -Infinity; });
// A phone that wakes must not show its last picture as live.
document.addEventListener("visibilitychange", showPulse);
setInterval(showPulse, 500);

takeToken();
for (;;) {
  if (hasToken()) await refresh().catch(() => {});
  showPulse();
  await new Promise((resume) => setTimeout(resume, ASK_EVERY_MS));
}
