// Times in words, and elements whose content is only ever text.
export const HOUR = 3600, DAY = 86400;
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const two = (number) => String(Math.floor(number)).padStart(2, "0");
export const byId = (id) => document.getElementById(id);

export function span(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (seconds < 1.5 * HOUR) return `${Math.round(seconds / 60)} min`;
  return seconds < 2 * DAY ? `${(seconds / HOUR).toFixed(1)} h` : `${Math.min(9999, Math.round(seconds / DAY))} days`;
}

// A simulation's clock starts at a Monday's midnight.
export function moment(seconds) {
  if (seconds > 1e8) return new Date(seconds * 1000).toLocaleString([], { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
  const day = Math.floor(seconds / DAY);
  return `${WEEKDAYS[day % 7]} ${two(seconds % DAY / HOUR)}:${two(seconds % HOUR / 60)}, day ${day + 1}`;
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Rows are kept and updated, so that a button does not vanish under a finger.
export function keepRows(list, items, key, make, update) {
  const old = new Map([...list.children].map((row) => [row.dataset.key, row]));
  items.forEach((item, k) => {
    const row = old.get(key(item)) ?? make(item);
    old.delete(row.dataset.key = key(item));
    update(row, item);
    if (list.children[k] !== row) list.insertBefore(row, list.children[k] ?? null);
  });
  for (const row of old.values()) row.remove();
}
