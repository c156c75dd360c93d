// Keeps the page up to date: when the server says that something changed, it reads the page again.

import { setClock } from "./clock.js";
import { base, parse, pause, request } from "./server.js";

const RETRY_SECONDS = 5;
let account = "";
let events;
let reading = null;
let mustReadAgain = false;

/** From now on, the page is read as this account sees it. */
export function showFor(address) {
  account = address ?? "";
  return refresh();
}

export function refresh() {
  mustReadAgain = true;
  reading ??= (async () => {
    while (mustReadAgain) {
      mustReadAgain = false;
      setLost(!(await read().catch(() => false)));
    }
    reading = null;
  })();
  return reading;
}

async function read() {
  const response = await request(location.href, { headers: { "x-vickrey-account": account } });
  const fresh = parse(await response.text());
  const [shown, given] = [document, fresh].map((each) => each.body.dataset.page);
  if (!given) return false;
  if (shown === "failure" && given !== shown) location.reload();
  for (const part of document.querySelectorAll("[data-live]")) {
    const model = fresh.getElementById(part.id);
    if (model) patch(part, model);
  }
  setClock(fresh.body.dataset.now);
  if (document.body.dataset.reorganisations !== fresh.body.dataset.reorganisations) {
    document.body.dataset.reorganisations = fresh.body.dataset.reorganisations;
    dispatchEvent(new Event("reorganised"));
  }
  return true;
}

/** Changes only what differs, so that focus, selections and opened details stay. */
function patch(node, model) {
  // A button must never turn into another under the user's finger.
  const isSame = ["nodeName", "id"].every((key) => node[key] === model[key]) &&
    ["action", "number"].every((key) => node.dataset?.[key] === model.dataset?.[key]);
  if (!isSame) return node.replaceWith(model);
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== model.data) node.data = model.data;
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...model.getAttributeNames()])) {
    const value = model.getAttribute(name);
    if (name === "open" || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  const [children, models] = [[...node.childNodes], [...model.childNodes]];
  models.forEach((each, at) => (children[at] ? patch(children[at], each) : node.append(each)));
  children.slice(models.length).forEach((each) => each.remove());
}

function setLost(isLost) {
  document.getElementById("lost").hidden = !isLost;
  document.body.classList.toggle("is-lost", isLost);
  if (isLost) dispatchEvent(new Event("lost"));
}

function listen() {
  // A browser has few connections for each host, so a hidden tab gives its own up.
  events?.close();
  if (document.hidden) return;
  const source = new EventSource(`${base}/events?auction=${document.body.dataset.auction}`);
  events = source;
  source.onmessage = refresh;
  source.onerror = async () => {
    refresh();
    if (source.readyState !== EventSource.CLOSED) return; // it tries again by itself
    await pause(RETRY_SECONDS);
    if (events === source) listen();
  };
}

document.addEventListener("visibilitychange", listen);
listen();
