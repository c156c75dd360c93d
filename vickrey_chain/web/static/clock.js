// Counts down to deadlines by the chain's time, which this machine's clock need not agree with.

const UNITS = [["d", 86400], ["h", 3600], ["m", 60], ["s", 1]];
let offset;

export function setClock(chainTime) {
  offset = Number(chainTime) - Date.now() / 1000;
  tick();
}

function timeLeft(seconds) {
  const parts = [];
  for (const [name, size] of UNITS) {
    if (seconds >= size) parts.push(Math.floor(seconds / size) + name);
    seconds %= size;
  }
  return parts.length ? `in ${parts.slice(0, 2).join(" ")}` : "now";
}

function tick() {
  const now = Date.now() / 1000 + offset;
  for (const each of document.querySelectorAll("[data-until]")) {
    const text = timeLeft(Math.max(Math.round(each.dataset.until - now), 0));
    if (each.textContent !== text) each.textContent = text;
  }
}

setClock(document.body.dataset.now);
setInterval(tick, 1000);
