// Has the wallet send the server's transactions, one after the other, and waits for each.

import { say } from "./activity.js";
import { Problem, ask, pause } from "./server.js";
import { chainId, isOnOurChain, refusal, wallet } from "./wallet.js";

const SLOW_SECONDS = 90;

/** Resolves to the last one's fate, or throws a `Problem`. */
export async function sendAll(owner, transactions) {
  if (!transactions.length) throw new Problem("There is nothing to send any more.");
  let fate;
  for (const [index, { does, ...transaction }] of transactions.entries()) {
    const step = transactions.length > 1 ? `Step ${index + 1} of ${transactions.length}. ` : "";
    await requireReady(owner);
    say(wallet.isDevelopment ? `${step}Sending…` : `${step}Confirm in your wallet: ${does}`);
    const hash = await send(owner, transaction);
    say(`${step}Sent. Waiting for it to be mined…`);
    fate = await mined(hash);
    if (fate.state === "failed") {
      const reason = await whyRefused(owner, transaction);
      throw new Problem(`The transaction failed, and cost only its gas${reason ? `: ${reason}` : ""}.`);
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
async function mined(hash) {
  const began = Date.now();
  for (let wait = 0.1; ; wait = Math.min(1.5 * wait, 3)) {
    const fate = await ask("/transactions/fate", { hash: String(hash) }).catch(() => null);
    if (fate && fate.state !== "pending") return fate;
    if (Date.now() > began + 1000 * SLOW_SECONDS) {
      say("It has not been seen on the chain yet. If you replaced it in your wallet, load this page again.");
    }
    await pause(wait);
  }
}
