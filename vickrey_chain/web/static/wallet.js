// Finds wallets by EIP-6963, and keeps track of the chosen account. All it stores is which wallet.

import { explain, say } from "./activity.js";
import { Problem, ask } from "./server.js";

const REFUSED = 4001;
const ALREADY_ASKING = -32002;
const UNKNOWN_CHAIN = 4902;
const CHOICE = "vickrey-wallet";

export const chainId = `0x${BigInt(document.body.dataset.chain).toString(16)}`;
const element = (id) => document.getElementById(id);
const dialog = element("wallets");
const listeners = [];
const found = new Set();

/** The chosen wallet, with its `provider`, `name` and `account`, or null. */
export let wallet = null;

export const onAccount = (listener) => listeners.push(listener);

const short = (address) => `${address.slice(0, 6)}…${address.slice(-4)}`;
const isAddress = (text) => /^0x[0-9a-f]{40}$/i.test(text);

/** What a wallet's error means, or null if it is not one that every wallet has. */
export function refusal(error) {
  if (error?.code === REFUSED) return "You declined in your wallet, so that was not sent.";
  if (error?.code === ALREADY_ASKING) return "Your wallet is already asking you something. Open it.";
  return null;
}

/** The account, or null after asking the user to choose one. */
export function accountOrAsk() {
  if (!wallet) dialog.showModal();
  return wallet?.account ?? null;
}

export async function isOnOurChain() {
  const asked = wallet;
  const theirs = await asked?.provider.request({ method: "eth_chainId" }).catch(() => 0);
  const isOurs = !asked || BigInt(theirs) === BigInt(chainId);
  if (asked === wallet) element("wrong-chain").hidden = isOurs;
  return isOurs;
}

function use(chosen) {
  wallet = chosen;
  if (chosen) sessionStorage.setItem(CHOICE, chosen.id);
  else sessionStorage.removeItem(CHOICE);
  const label = chosen?.isDevelopment ? chosen.name : chosen && short(chosen.account);
  element("wallet").textContent = label ?? "Connect a wallet";
  element("disconnect").hidden = !chosen;
  isOnOurChain();
  listeners.forEach((listener) => listener(chosen?.account));
}

async function connect(candidate, method) {
  const [account] = await candidate.provider.request({ method });
  if (isAddress(account)) use({ ...candidate, account: account.toLowerCase() });
  else if (method !== "eth_accounts") throw new Problem("Your wallet gave no account. Unlock it.");
}

function offer(candidate, button) {
  button.addEventListener("click", async () => {
    dialog.close();
    say("");
    await connect(candidate, "eth_requestAccounts").catch((error) => {
      if (error?.code === REFUSED) say("You declined to connect your wallet.", "bad");
      else if (error instanceof Problem) say(explain(error), "bad");
      else say(refusal(error) ?? "Your wallet could not connect.", "bad");
    });
  });
  // `eth_accounts` never opens the wallet.
  if (sessionStorage.getItem(CHOICE) === candidate.id) connect(candidate, "eth_accounts").catch(() => {});
}

function offerBrowserWallet(id, name, provider) {
  if (found.has(id) || !element("found-wallets")) return;
  found.add(id);
  const button = Object.assign(document.createElement("button"), { type: "button" });
  button.textContent = String(name).slice(0, 60);
  element("found-wallets").append(button);
  element("no-wallet").hidden = true;
  provider.on?.("chainChanged", isOnOurChain);
  provider.on?.("accountsChanged", ([account]) => {
    if (wallet?.provider !== provider || account?.toLowerCase() === wallet.account) return;
    use(isAddress(account) ? { ...wallet, account: account.toLowerCase() } : null);
    say(wallet ? `Your wallet changed to the account ${short(account)}.` : "Your wallet has disconnected.");
  });
  offer({ id, name, provider }, button);
}

/** The server signs for it, since everyone knows its key. */
function offerDevelopmentAccount(button) {
  const { development: owner, name } = button.dataset;
  const request = async ({ method, params }) => {
    if (method === "eth_chainId") return chainId;
    if (method !== "eth_sendTransaction") return [owner];
    return (await ask("/transactions/send", { ...params[0], owner })).hash;
  };
  offer({ id: owner, name, provider: { request }, isDevelopment: true }, button);
}

async function switchChain() {
  try {
    await wallet.provider.request({ method: "wallet_switchEthereumChain", params: [{ chainId }] });
    if (await isOnOurChain()) say("");
  } catch (error) {
    const unknown = `Your wallet does not know chain ${BigInt(chainId)}. Add it there, and switch to it.`;
    say(error?.code === UNKNOWN_CHAIN ? unknown : "Your wallet did not switch chain.", "bad");
  }
}

export function findWallets() {
  const development = [...dialog.querySelectorAll("[data-development]")];
  const isChosen = development.some((each) => each.dataset.development === sessionStorage.getItem(CHOICE));
  if ("demo" in document.body.dataset && !isChosen) {
    sessionStorage.setItem(CHOICE, development[0].dataset.development);
  }
  development.forEach(offerDevelopmentAccount);
  addEventListener("eip6963:announceProvider", ({ detail: { info, provider } }) =>
    offerBrowserWallet(info.rdns, info.name, provider),
  );
  dispatchEvent(new Event("eip6963:requestProvider"));
  if (!found.size && window.ethereum) offerBrowserWallet("injected", "Browser wallet", window.ethereum);

  element("wallet").hidden = false;
  element("wallet").addEventListener("click", () => dialog.showModal());
  element("switch-chain").addEventListener("click", switchChain);
  element("disconnect").addEventListener("click", () => {
    dialog.close();
    use(null);
  });
}
