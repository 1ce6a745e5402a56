// The token, the requests that carry it, and the line that tells what came of an order.
import { byId } from "./words.js";

let answerTimer;
export const hasToken = () => Boolean(sessionStorage.getItem("token"));

export function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1) || location.search).get("token");
  if (given) sessionStorage.setItem("token", given);
  if (given) history.replaceState(null, "", location.pathname);
}

export async function ask(path, body) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(path, {
    method: body ? "POST" : "GET",
    body: body && JSON.stringify(body),
    headers: { Authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(15000),
  });
  if (response.status === 401 && token === sessionStorage.getItem("token")) sessionStorage.removeItem("token");
  if (!response.ok) throw new Error((await response.json()).message);
  return response;
}
export const read = async (path) => (await ask(path)).json();

export function tell(text) {
  Object.assign(byId("answer"), { textContent: text, hidden: !text });
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => { byId("answer").hidden = true; }, 8000 + 30 * text.length);
}

// Resolves to the answer, whether or not the order was carried out.
export async function send(control, body = {}) {
  const answer = await ask(`api/${control}`, body).then((response) => response.json(), (error) => ({ success: false, message: error.message }));
  dispatchEvent(new Event("ordered"));
  return answer;
}

export async function order(control, body) {
  const { success, message } = await send(control, body);
  tell(success ? message : `Not confirmed: ${message}`);
  return success;
}
