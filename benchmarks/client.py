"""One real bidder client, which reports what it used from the close of bidding to the end."""

import json
import sys
import time
from pathlib import Path

import vickrey_chain.relay.connection  # noqa: F401 (importing is start-up, which is left out)
from benchmarks.profile import watch_client
from vickrey_chain import Progress, Wallet, connect

if __name__ == "__main__":
    name, *wants_profile = sys.argv[1:]
    auction, parts = connect().auction(name), watch_client() if wants_profile else {}
    began: list[float] = []

    def listen(news: Progress) -> None:
        if "waiting for bidding" in news.text:
            print(news.text, flush=True)
        elif "bidding has closed" in news.text:
            began.extend([time.process_time(), time.thread_time()])

    auction.take_part(Wallet.from_environment(), on_progress=listen)
    cpu, on_loop = time.process_time() - began[0], time.thread_time() - began[1]
    parts |= {
        "The relay and the event loop": on_loop - sum(parts.values()),
        "Following the chain, and sending to it": cpu - on_loop,
    }
    # `getrusage` would count the parent's memory, from before the exec.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(json.dumps({"cpu": cpu, "megabytes": int(peak) * 1024 / 1e6, "parts": parts}))
