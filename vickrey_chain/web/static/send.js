// Has the wallet send the server's transactions, one after the other, and waits for each.

import { isSaying, say } from "./activity.js";
import { Problem, Unanswered, ask, pause } from "./server.js";
import { chainId, isOnOurChain, refusal, wallet } from "./wallet.js";

const SLOW_SECONDS = 90;
const LOST =
  "vickrey web does not answer, so this page cannot tell whether that took effect. " +
  "Start it again, and open the address that it prints.";
let lastDone = null;

/** Resolves to the last one's fate, or throws a `Problem`. */
export async function sendAll(owner, { transactions, after }, { ifLost = LOST, ...words }) {
  if (!transactions.length) throw new Problem("There is nothing to send any more.");
  const warn = () => say(ifLost, "bad");
  addEventListener("lost", warn);
  try {
    return await sendEach(owner, transactions, after, words, warn);
  } finally {
    removeEventListener("lost", warn);
  }
}

/** Says that it is done, and takes that back if a reorganisation undoes it. */
export function sayWhileDone(sent, done, notDone) {
  lastDone = { sent, done, notDone };
  say(done, "good");
}

addEventListener("reorganised", async () => {
  const watched = lastDone;
  if (!watched) return;
  const { sent, done, notDone } = watched;
  const undone = `The chain was reorganised, which undid your last transaction. ${notDone} Your wallet may send it again by itself.`;
  let fate;
  while (!(fate = await ask("/transactions/fate", sent).catch(() => null))) await pause(3);
  if (fate.state === "done" || watched !== lastDone) return;
  say(undone, "bad");
  while (isSaying(undone)) {
    await pause(3);
    fate = await ask("/transactions/fate", sent).catch(() => null);
    if (fate?.state === "done" && isSaying(undone)) say(done, "good");
  }
});

async function sendEach(owner, transactions, after, { notDone, notDoneLater }, warn) {
  let fate;
  for (const [index, { does, ...transaction }] of transactions.entries()) {
    const step = transactions.length > 1 ? `Step ${index + 1} of ${transactions.length}. ` : "";
    await requireReady(owner);
    say(wallet.isDevelopment ? `${step}Sending…` : `${step}Confirm in your wallet: ${does}`);
    const hash = await send(owner, transaction);
    say(`${step}Sent. Waiting for it to be mined…`);
    const sent = { ...transaction, owner, after, hash: String(hash) };
    const before = fate?.event;
    fate = { ...(await mined(sent, warn)), sent };
    if (fate.state === "failed") {
      const reason = await whyRefused(owner, transaction);
      const failure = fate.only_call_failed
        ? "Your wallet may show a success, but the call inside its transaction did not take effect"
        : "The transaction failed, and cost only its gas";
      const outcome = notDoneLater?.[before] ?? notDone;
      throw new Problem(`${failure}${reason ? `: ${reason}` : ""}. ${outcome}`);
    }
  }
  return fate;
}

async function requireReady(owner) {
  if (!(await isOnOurChain())) {
    throw new Problem("Your wallet is on another chain, so that was not sent. Switch it, and try again.");
  }
  if (wallet?.account !== owner) {
    throw new Problem("Your wallet's account changed, so that was not sent. Check, and try again.");
  }
}

async function send(owner, transaction) {
  const params = [{ ...transaction, from: owner, chainId }];
  try {
    return await wallet.provider.request({ method: "eth_sendTransaction", params });
  } catch (error) {
    if (error instanceof Problem) throw error;
    if (refusal(error)) throw new Problem(refusal(error));
    const reason = await whyRefused(owner, transaction);
    if (reason) throw new Problem(`The contract refuses that: ${reason}.`);
    const words = String(error?.message ?? "no reason").slice(0, 200);
    throw new Problem(`Your wallet reported an error (${words}). Look at its activity before you try again.`);
  }
}

const whyRefused = (owner, transaction) =>
  ask("/transactions/refusal", { ...transaction, owner }).then((answer) => answer.reason, () => null);

/** It never gives up, since a transaction that was sent can still be mined. */
async function mined(sent, warn) {
  const began = Date.now();
  for (let wait = 0.1; ; wait = Math.min(1.5 * wait, 3)) {
    const fate = await ask("/transactions/fate", sent).catch((error) => ({ state: "pending", error }));
    if (fate.state !== "pending") return fate;
    if (fate.error instanceof Unanswered) warn();
    else if (Date.now() > began + 1000 * SLOW_SECONDS) {
      say("It has not been seen on the chain yet. If you replaced it in your wallet, load this page again.");
    }
    await pause(wait);
  }
}
