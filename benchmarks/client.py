"""One real bidder client, which reports what it used from the close of bidding to the end."""

import json
import sys
import time
from pathlib import Path

import vickrey_chain.relay.connection  # noqa: F401 (importing is start-up, which is left out)
from vickrey_chain import Progress, Wallet, connect

if __name__ == "__main__":
    auction = connect().auction(sys.argv[1])
    began: list[float] = []

    def listen(news: Progress) -> None:
        if "waiting for bidding" in news.text:
            print("ready", flush=True)
        elif "bidding has closed" in news.text:
            began.append(time.process_time())

    auction.take_part(Wallet.from_environment(), state=Path(sys.argv[2]), on_progress=listen)
    # `getrusage` would count the parent's memory, from before the exec.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    megabytes = int(peak) * 1024 / 1e6
    print(json.dumps({"cpu": time.process_time() - began[0], "megabytes": megabytes}))
