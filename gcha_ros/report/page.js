"use strict";
// Plotly draws what stands still. What moves is drawn on a canvas over it, so that playing stays smooth.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const sensors = data.sensors.map(([id, x, y, watts, capacity, reserve, share]) => ({ id, x, y, watts, capacity, reserve, share }));
const HOUR = 3600, DAY = 86400, SETTLED_CYCLES = 3;
const SHADES = [[0, "rgb(215,48,39)"], [0.5, "rgb(250,190,60)"], [1, "rgb(26,150,120)"]];
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
const colour = (k) => data.colours[k % data.colours.length];
// Plotly reads tags and entities in its labels.
const inert = (text) => text.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);
const radius = Math.max(1.5, Math.min(6, 90 / Math.sqrt(sensors.length + 1)));
let plan, curves, now = 0, shown = data.lowest, playing = false, view = [0, -1];

for (const each of data.plans) {
  for (const charger of each.chargers) {
    for (const tour of charger.tours) {
      const places = [charger.station, ...tour.sensors.map((i) => [sensors[i].x, sensors[i].y]), charger.station];
      tour.legs ??= places.slice(1).map((end, k) => [places[k], end]);
      tour.rate = 0;
    }
    charger.trips = charger.trips.map(([k, depart, back, arrive, charge]) => ({ tour: charger.tours[k], depart, back, arrive, charge }));
    for (const trip of charger.trips) trip.tour.rate += 1 / charger.cycle;
  }
}

function lines(paths, style) {
  const x = [], y = [];
  for (const path of paths) {
    for (const [a, b] of path) { x.push(a); y.push(b); }
    x.push(null); y.push(null);
  }
  return { x, y, mode: "lines", hoverinfo: "skip", showlegend: false, ...style };
}

function tourTraces(chargers) {
  const highest = chargers.reduce((most, c) => c.tours.reduce((m, tour) => Math.max(m, tour.rate), most), 0);
  const weight = (tour) => Math.min(2, Math.floor(Math.log(highest / tour.rate) / Math.log(3)));
  const traces = [lines(data.roads, { line: { color: "#e4e7eb", width: 6 } })];
  // Chargers of one colour share traces: thousands of traces would stall the page.
  data.colours.forEach((shade, k) => {
    const tours = chargers.filter((_, n) => n % data.colours.length === k).flatMap((c) => c.tours);
    [2.2, 1.2, 0.6].forEach((width, w) => {
      const paths = tours.filter((tour) => weight(tour) === w).map((tour) => tour.legs.flat());
      const line = { color: shade, width: width * Math.min(1, radius / 4) };
      if (paths.length) traces.push(lines(paths, { line, opacity: 0.8 - 0.15 * w }));
    });
  });
  const star = { symbol: "star", size: 16, color: "gold", line: { color: "black", width: 1 } };
  traces.push({ x: data.stations.map((s) => s[1]), y: data.stations.map((s) => s[2]), text: data.stations.map((s) => inert(s[0])), mode: "markers", marker: star, hovertemplate: "%{text}<extra></extra>", showlegend: false });
  return traces;
}

function mapLayout(height, more) {
  const axis = (text) => ({ title: { text }, zeroline: false, gridcolor: "#f0f2f5" });
  const images = data.floor ? [{ ...data.floor, xref: "x", yref: "y", sizing: "stretch", layer: "below" }] : [];
  return { height, images, margin: { t: 30, r: 10, b: 45, l: 60 }, hovermode: "closest", xaxis: axis("x (m)"), yaxis: { ...axis("y (m)"), scaleanchor: "x" }, ...more };
}

// The corners of each sensor's battery curve, until it has settled into its cycle.
function batteryCurves() {
  const charges = sensors.map(() => []), cycles = sensors.map(() => Infinity);
  for (const charger of plan.chargers) for (const trip of charger.trips) trip.tour.sensors.forEach((i, k) => {
    cycles[i] = charger.cycle;
    for (let n = 0; n <= SETTLED_CYCLES; n++) charges[i].push([trip.arrive[k] + data.charger.dockS + n * charger.cycle, trip.charge[k]]);
  });
  return sensors.map((sensor, i) => {
    const t = [0], e = [sensor.capacity], gain = data.charger.deliveredW * sensor.share - sensor.watts;
    for (const [start, length] of charges[i].sort((a, b) => a[0] - b[0])) {
      const low = e.at(-1) - sensor.watts * (start - t.at(-1));
      const filling = Math.min(length, (sensor.capacity - low) / gain);
      t.push(start, start + filling, start + length);
      e.push(low, low + gain * filling, low + gain * filling);
    }
    return { t, e, cycle: cycles[i] };
  });
}

function energyAt(i, time) {
  const { t, e, cycle } = curves[i], settled = (SETTLED_CYCLES - 1) * cycle;
  if (time > settled) time = settled + (time - settled) % cycle;
  let k = 1;
  while (k < t.length && t[k] <= time) k++;
  return k === t.length ? e.at(-1) - sensors[i].watts * (time - t.at(-1)) : e[k - 1] + (e[k] - e[k - 1]) * (time - t[k - 1]) / (t[k] - t[k - 1]);
}

function along(path, metres) {
  for (let k = 1; k < path.length; k++) {
    const [a, b] = [path[k - 1], path[k]], length = Math.hypot(b[0] - a[0], b[1] - a[1]);
    if (metres < length) return [a[0] + (b[0] - a[0]) * metres / length, a[1] + (b[1] - a[1]) * metres / length];
    metres -= length;
  }
  return path.at(-1);
}

function* tripsBetween(charger, from, to) {
  for (let n = Math.max(0, Math.floor(from / charger.cycle) - 1); n * charger.cycle <= to; n++) {
    const shift = n * charger.cycle;
    for (const trip of charger.trips) if (trip.depart + shift <= to && trip.back + shift >= from) yield [trip, shift];
  }
}

function robotAt(charger, time) {
  for (const [trip, shift] of tripsBetween(charger, time, time)) {
    let left = trip.depart + shift;
    for (const [k, leg] of trip.tour.legs.entries()) {
      const start = k < trip.arrive.length ? trip.arrive[k] + shift + data.charger.dockS : Infinity;
      if (time < start) return { at: along(leg, (time - left) * data.charger.speed), charging: false };
      left = start + trip.charge[k];
      if (time < left) return { at: leg.at(-1), charging: true };
    }
  }
  return { at: charger.station, charging: false };
}

function shade(share) {
  const upper = share > 0.5 ? 1 : 0, part = Math.max(0, Math.min(1, 2 * share - upper));
  const [a, b] = [SHADES[upper], SHADES[upper + 1]].map((stop) => stop[1].match(/\d+/g).map(Number));
  return `rgb(${a.map((value, k) => Math.round(value + (b[k] - value) * part))})`;
}
const PALETTE = Array.from({ length: 41 }, (_, k) => shade(k / 40));

function drawLive() {
  const { xaxis, yaxis, width, height } = byId("map")._fullLayout, canvas = byId("live"), scale = devicePixelRatio;
  Object.assign(canvas, { width: width * scale, height: height * scale });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.translate(xaxis._offset, yaxis._offset);
  pen.rect(0, 0, xaxis._length, yaxis._length);
  pen.clip();
  const circle = (x, y, size) => { pen.beginPath(); pen.arc(xaxis.l2p(x), yaxis.l2p(y), size, 0, 7); };
  sensors.forEach((sensor, i) => {
    pen.fillStyle = PALETTE[Math.max(0, Math.round(40 * energyAt(i, now) / sensor.capacity))];
    circle(sensor.x, sensor.y, radius);
    pen.fill();
  });
  pen.lineWidth = 2;
  if (sensors.length) { circle(sensors[shown].x, sensors[shown].y, radius + 2); pen.stroke(); }
  plan.chargers.forEach((charger, k) => {
    const { at: [x, y], charging } = robotAt(charger, now);
    pen.fillStyle = colour(k);
    pen.strokeStyle = "black";
    for (const draw of ["strokeRect", "fillRect"]) pen[draw](xaxis.l2p(x) - 6, yaxis.l2p(y) - 6, 12, 12);
    pen.strokeStyle = colour(k);
    if (charging) { circle(x, y, 13); pen.stroke(); }
  });
}

function drawTimeline() {
  const lengths = plan.chargers.flatMap((c) => c.trips.map((trip) => trip.back - trip.depart)).sort((a, b) => a - b);
  const span = Math.min(Number(byId("time").max), Math.max(8 * (lengths[lengths.length >> 1] || 0), HOUR));
  view = [Math.floor(now / span) * span, (Math.floor(now / span) + 1) * span];
  const row = plan.chargers.length > 20 ? 13 : 30, away = [], charging = data.colours.map(() => []);
  plan.chargers.forEach((charger, k) => {
    const bar = (from, to) => [[from / HOUR, k], [to / HOUR, k]];
    for (const [trip, shift] of tripsBetween(charger, ...view)) {
      away.push(bar(trip.depart + shift, trip.back + shift));
      const starts = trip.arrive.map((time) => time + shift + data.charger.dockS);
      starts.forEach((start, n) => charging[k % charging.length].push(bar(start, start + trip.charge[n])));
    }
  });
  const bars = (paths, color) => lines(paths, { line: { color, width: 0.65 * row, simplify: false } });
  const names = { tickvals: plan.chargers.map((_, k) => k), ticktext: plan.chargers.map((c) => inert(c.id)) };
  Plotly.react("timeline", [bars(away, "#cfd5dc"), ...charging.map((paths, k) => bars(paths, colour(k)))], {
    height: 70 + row * Math.max(plan.chargers.length, 1), margin: { t: 15, r: 10, b: 45, l: 100 },
    xaxis: { title: { text: "hours" }, range: view.map((time) => time / HOUR), zeroline: false, fixedrange: true },
    yaxis: { ...names, range: [plan.chargers.length - 0.5, -0.5], showgrid: false, zeroline: false, fixedrange: true, tickfont: { size: Math.min(12, row - 3) } },
  }, { ...CONFIG, displayModeBar: false });
}

function drawBattery() {
  if (!sensors.length) return;
  const sensor = sensors[shown], { t, e, cycle } = curves[shown], end = Number.isFinite(cycle) ? SETTLED_CYCLES * cycle : DAY;
  const [unit, size] = end > 4 * DAY ? ["days", DAY] : ["hours", HOUR];
  const x = [...t, Math.max(end, t.at(-1))].map((time) => time / size), y = [...e, t.length > 1 ? e.at(-1) : energyAt(shown, end)];
  byId("sensor").value = sensor.id;
  byId("about").textContent = `draws ${Number(sensor.watts.toPrecision(3))} W, and falls to ${Math.max(0, Math.round(Math.min(...y))).toLocaleString("en")} J`;
  Plotly.react("battery", [
    { x, y, mode: "lines", name: "energy", line: { color: colour(0) } },
    { x: [0, end / size], y: [sensor.reserve, sensor.reserve], mode: "lines", name: "reserve", line: { color: "#d62728", dash: "dash" } },
  ], {
    height: 280, margin: { t: 20, r: 10, b: 45, l: 60 },
    xaxis: { title: { text: unit }, range: [0, end / size] }, yaxis: { title: { text: "J" }, range: [0, 1.05 * sensor.capacity] },
  }, CONFIG);
}

function setTime(time) {
  now = byId("time").value = time;
  const clock = new Date(1000 * (time % DAY)).toISOString().slice(11, 16);
  byId("clock").textContent = `day ${Math.floor(time / DAY)}, ${clock}`;
  if (time < view[0] || time > view[1]) drawTimeline();
  const { xaxis, yaxis } = byId("timeline")._fullLayout;
  Object.assign(byId("cursor").style, { left: `${xaxis._offset + xaxis.l2p(time / HOUR)}px`, top: `${yaxis._offset}px`, height: `${yaxis._length}px` });
  drawLive();
}

function showSensor(i) {
  shown = i;
  drawBattery();
  drawLive();
}

function showPlan(k) {
  plan = data.plans[k];
  curves = batteryCurves();
  const cycles = plan.chargers.map((c) => c.cycle);
  byId("time").max = cycles.length ? Math.max(Math.min(...cycles), Math.min(Math.max(...cycles), 14 * DAY)) : DAY;
  const bar = { title: { text: "charge" }, tickformat: ".0%", thickness: 12, len: 0.5, outlinewidth: 0 };
  const targets = {
    x: sensors.map((s) => s.x), y: sensors.map((s) => s.y), mode: "markers", showlegend: false, name: "sensors",
    text: sensors.map((s) => `${inert(s.id)}<br>${Number(s.watts.toPrecision(3))} W`), hoverinfo: "text",
    hoverlabel: { bgcolor: "white" }, marker: { size: 2 * radius, color: "white" },
  };
  const key = { x: [null], y: [null], showlegend: false, marker: { color: [0], cmin: 0, cmax: 1, colorscale: SHADES, colorbar: bar } };
  Plotly.react("map", [...tourTraces(plan.chargers), targets, key], mapLayout(Math.min(640, innerWidth + 40)), CONFIG);
  view = [0, -1];
  drawBattery();
  setTime(Math.min(now, Number(byId("time").max)));
}

function play(before) {
  requestAnimationFrame((stamp) => {
    if (!playing) return;
    setTime((now + Math.min(stamp - (before ?? stamp), 250) / 1000 * byId("rate").value) % Number(byId("time").max));
    play(stamp);
  });
}

const index = new Map(sensors.map((sensor, i) => [sensor.id, i]));
data.plans.forEach((each, k) => byId("method").add(new Option(each.method, k)));
sensors.slice(0, 10000).forEach((sensor) => byId("ids").append(new Option("", sensor.id)));
showPlan(0);
for (const [each, box] of data.plans.map((each) => [each, byId("pair").appendChild(document.createElement("div"))])) {
  const title = { text: `${inert(each.method)}: ${each.chargers.length} charger${each.chargers.length === 1 ? "" : "s"}`, font: { size: 15 } };
  Plotly.newPlot(box, tourTraces(each.chargers), mapLayout(440, { title, margin: { t: 45, r: 10, b: 45, l: 60 } }), { ...CONFIG, staticPlot: true });
}
byId("map").on("plotly_afterplot", drawLive);
byId("map").on("plotly_click", ({ points: [point] }) => point.data.name === "sensors" && showSensor(point.pointIndex));
byId("timeline").on("plotly_relayout", () => setTime(now));
byId("time").oninput = (event) => setTime(Number(event.target.value));
byId("method").onchange = (event) => showPlan(Number(event.target.value));
byId("sensor").oninput = ({ target }) => index.has(target.value) ? showSensor(index.get(target.value)) : (byId("about").textContent = "no sensor has this id");
byId("play").onclick = () => {
  playing = !playing;
  byId("play").textContent = playing ? "Pause" : "Play";
  play();
};
