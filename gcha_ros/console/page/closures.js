// The closures that stand, and the form for a new one.
import { order, send, tell } from "./requests.js";
import { byId, element, keepRows, moment, setText } from "./words.js";

const form = byId("closing");

export function showClosures(view) {
  const make = (closure) => element("li", {}, element("span", { className: "text" }), element("button", { className: "acts", onclick: () => order("open", { name: closure.id }) }));
  keepRows(byId("closures"), view.closures, (closure) => closure.id, make, (row, closure) => {
    const inForce = closure.from_s <= view.clock_s, why = closure.reason ? `: ${closure.reason}` : "";
    setText(row.firstChild, `${closure.area.length ? "An area" : "The whole field"} ${inForce ? "is closed" : `closes ${moment(closure.from_s)},`} until ${moment(closure.until_s)}${why}`);
    setText(row.lastChild, inForce ? "Open now" : "Call off");
  });
  byId("open").hidden = view.closures.length > 0;
}

async function close(confirmed) {
  const { start, until, reason, area } = Object.fromEntries(new FormData(form));
  const { success, message } = await send("close", { start, until, reason, area: await area.text(), confirmed });
  const asks = !success && message.endsWith("until that is confirmed.");
  byId("cost").hidden = !asks;
  setText(byId("cost").firstChild, message);
  if (!asks) tell(success ? message : `Not confirmed: ${message}`);
  if (success) form.reset();
}

form.onsubmit = (event) => { event.preventDefault(); close(false); };
form.oninput = () => { byId("cost").hidden = true; };
byId("close-anyway").onclick = () => close(true);
