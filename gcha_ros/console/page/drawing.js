// The map, the timeline and a sensor's battery, on canvases.
import { DAY, HOUR, moment, span } from "./words.js";

const INK = "#1d2530", FAINT = "#8a94a1", ROBOT = "#1f5fbf", GRID = "#e4e7eb", UNKNOWN = "#55606e";
// A sensor's shape says the same as its colour.
const MARKS = [
  { within: 6 * HOUR, colour: "#d92d20", corners: [[-1.3, -1], [1.3, -1], [0, 1.4]] },
  { within: DAY, colour: "#e09112", corners: [[0, -1.3], [1.2, 0], [0, 1.3], [-1.2, 0]] },
  { within: Infinity, colour: "#1a9678" },
];

function pen(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return [Object.assign(context, { font: "12px system-ui, sans-serif", textBaseline: "middle" }), width, height];
}

function stroke(context, points, colour, width = 1, dashes = []) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
  context.stroke();
  context.setLineDash([]);
}

function write(context, text, x, y, colour = INK, align = "left") {
  Object.assign(context, { fillStyle: colour, textAlign: align, strokeStyle: "white", lineWidth: 3, lineJoin: "round" });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

const extent = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

// Returns what turns metres into pixels. Zooming keeps the chosen sensor in the middle.
export function drawMap(canvas, field, view, chosen, zoom) {
  const [context, width, height] = pen(canvas), { x: xs, y: ys } = field.sensors, floor = field.floor;
  const robots = view.chargers.filter((robot) => robot.position);
  const [left, right] = extent([...xs, ...field.stations.map((s) => s.x), ...(floor ? [floor.x, floor.x + floor.sizex] : [])]);
  const [bottom, top] = extent([...ys, ...field.stations.map((s) => s.y), ...(floor ? [floor.y, floor.y - floor.sizey] : [])]);
  const scale = zoom * Math.min((width - 40) / Math.max(right - left, 1), (height - 40) / Math.max(top - bottom, 1));
  const middle = zoom > 1 && chosen >= 0 ? [xs[chosen], ys[chosen]] : [(left + right) / 2, (bottom + top) / 2];
  const at = ([x, y]) => [width / 2 + (x - middle[0]) * scale, height / 2 - (y - middle[1]) * scale];
  if (field.picture) context.drawImage(field.picture, ...at([floor.x, floor.y]), floor.sizex * scale, floor.sizey * scale);
  for (const road of field.roads) stroke(context, road.map(at), GRID, 5);
  for (const closure of view.closures) {
    for (const ring of closure.area) stroke(context, [...ring, ring[0]].map(at), MARKS[0].colour, 2, closure.from_s > view.clock_s ? [6, 4] : []);
  }
  for (const robot of robots) {
    const trip = robot.trips.find((each) => each.sent), home = field.stations.find((s) => s.id === robot.station) ?? field.stations[0];
    if (trip) stroke(context, (trip.way ?? [robot.position, ...trip.sensors.map((i) => [xs[i], ys[i]]), [home.x, home.y]]).map(at), ROBOT, 1.2, [5, 4]);
  }
  const size = Math.max(1.5, Math.min(5, 70 * zoom / Math.sqrt(xs.length + 1)));
  for (const mark of [...MARKS].reverse()) {
    context.beginPath();
    xs.forEach((_, i) => {
      if (view.sensors.paused[i] || view.sensors.reading_age_s[i] < 0 || MARKS.find((each) => view.sensors.empty_in_s[i] < each.within) !== mark) return;
      const [x, y] = at([xs[i], ys[i]]), [first, ...rest] = mark.corners ?? [[0.8, 0]];
      context.moveTo(x + first[0] * size, y + first[1] * size);
      for (const [dx, dy] of rest) context.lineTo(x + dx * size, y + dy * size);
      if (!mark.corners) context.arc(x, y, 0.8 * size, 0, 2 * Math.PI);
    });
    context.fillStyle = mark.colour;
    context.fill();
  }
  context.beginPath();
  view.sensors.reading_age_s.forEach((age, i) => {
    if (age >= 0 || view.sensors.paused[i]) return;
    const [x, y] = at([xs[i], ys[i]]);
    context.moveTo(x + size, y);
    context.arc(x, y, size, 0, 2 * Math.PI);
  });
  Object.assign(context, { strokeStyle: UNKNOWN, lineWidth: 1.5 }).stroke();
  view.sensors.paused.forEach((paused, i) => paused && write(context, "✕", ...at([xs[i], ys[i]]), INK, "center"));
  context.font = "22px system-ui, sans-serif";
  for (const station of field.stations) write(context, "★", ...at([station.x, station.y]), INK, "center");
  context.font = "12px system-ui, sans-serif";
  const labelled = [];
  for (const robot of robots) {
    const [x, y] = at(robot.position), below = labelled.filter(([a, b]) => Math.abs(a - x) < 70 && Math.abs(b - y) < 13).length;
    labelled.push([x, y]);
    context.fillStyle = robot.in_service ? ROBOT : FAINT;
    context.fillRect(x - 5, y - 5, 10, 10);
    if (below < 5) write(context, robot.id + (robot.in_service ? "" : " (out)"), x + 12, y + 13 * below, robot.in_service ? ROBOT : INK);
  }
  if (chosen >= 0) {
    const [x, y] = at([xs[chosen], ys[chosen]]);
    stroke(context, [[-9, -9], [9, -9], [9, 9], [-9, 9], [-9, -9]].map(([dx, dy]) => [x + dx, y + dy]), INK, 1.5);
  }
  const bar = 10 ** Math.floor(Math.log10(120 / scale));
  stroke(context, [[4, height - 5], [4 + bar * scale, height - 5]], INK, 2);
  write(context, `${bar} m`, 10 + bar * scale, height - 7);
  return at;
}

export function drawTimeline(canvas, view) {
  const ROW = 22, LEFT = 84;
  canvas.style.height = `${ROW * (view.chargers.length + 1)}px`;
  const [context, width, height] = pen(canvas);
  const ends = view.chargers.map((robot) => robot.trips.at(-1)?.end_in_s).filter(Boolean).sort((a, b) => a - b);
  const step = [60, 300, 900, HOUR, 3 * HOUR, 6 * HOUR, DAY].find((each) => each * 4 >= (ends[ends.length >> 1] ?? HOUR)) ?? 2 * DAY;
  const at = (seconds) => LEFT + Math.max(seconds, 0) / (4 * step) * (width - LEFT - 4);
  for (let k = 0; k < 4; k++) {
    stroke(context, [[at(k * step), 0], [at(k * step), height - ROW]], GRID);
    write(context, k ? `in ${span(k * step).replace(".0", "")}` : "now", at(k * step), height - ROW / 2, FAINT);
  }
  view.chargers.forEach((robot, k) => {
    write(context, robot.id.slice(0, 12), 0, ROW * (k + 0.5));
    if (!robot.trips.length) write(context, robot.in_service ? "stands by" : "out of service", LEFT + 4, ROW * (k + 0.5), FAINT);
    for (const trip of robot.trips) {
      const box = [at(trip.start_in_s), ROW * k + 3, Math.max(at(trip.end_in_s) - at(trip.start_in_s) - 2, 2), ROW - 6];
      Object.assign(context, { fillStyle: ROBOT, strokeStyle: ROBOT, lineWidth: 1, textAlign: "left" })[trip.sent ? "fillRect" : "strokeRect"](...box);
      context.fillStyle = trip.sent ? "white" : INK;
      if (box[2] > 60) context.fillText(`${trip.sensors.length} stop${trip.sensors.length === 1 ? "" : "s"}`, box[0] + 4, ROW * (k + 0.5));
    }
  });
}

export function drawCourse(canvas, course, capacity, reserve, now) {
  const [context, width, height] = pen(canvas), from = Math.min(course.estimate[0]?.[0] ?? now, now - 60);
  const at = ([time, joules]) => [38 + (time - from) / (now - from) * (width - 44), 7 + (1 - joules / capacity) * (height - 28)];
  context.fillStyle = "#cfe0f8";
  for (const charge of course.charges.filter((each) => each.time_s > from)) {
    const [start, end] = [Math.max(from, charge.time_s - charge.duration_s), charge.time_s].map((time) => at([time, 0])[0]);
    context.fillRect(start, 7, Math.max(end - start, 2), height - 28);
  }
  for (const share of [0, 1]) {
    stroke(context, [at([from, share * capacity]), at([now, share * capacity])], GRID);
    write(context, `${100 * share}%`, 34, at([0, share * capacity])[1], FAINT, "right");
  }
  stroke(context, [at([from, reserve]), at([now, reserve])], FAINT, 1, [3, 3]);
  for (const reading of course.readings.filter(([time]) => time >= from)) {
    context.beginPath();
    context.arc(...at(reading), 2.5, 0, 2 * Math.PI);
    context.stroke();
  }
  stroke(context, course.estimate.map(at), ROBOT, 2);
  write(context, moment(Math.max(from, 0)), 38, height - 7, FAINT);
  write(context, "now", width - 4, height - 7, FAINT, "right");
}
