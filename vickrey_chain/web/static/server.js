// Requests to the process that served this page.

export const { base, run } = document.body.dataset;

/** A failure whose message is a sentence for the user. */
export class Problem extends Error {}

export class Unanswered extends Problem {}

/** Like `fetch`. It refuses an answer from whatever took the port after our process stopped. */
export async function request(address, options = {}) {
  const response = await fetch(address, { ...options, redirect: "error" }).catch(() => null);
  const isOurs = !base || response?.headers.get("x-vickrey-run") === run;
  if (!response || !isOurs) throw new Unanswered("The process behind this page does not answer.");
  return response;
}

export async function ask(path, fields = {}) {
  const response = await request(base + path, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(fields),
  });
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Problem(answer.error ?? "Something went wrong on the server.");
  return answer;
}

/** For an amount, which must not go to a stranger on our port. */
export async function askInSecret(path, fields) {
  await ask("/hello");
  return ask(path, fields);
}

export const parse = (html) => new DOMParser().parseFromString(html, "text/html");

export const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));
