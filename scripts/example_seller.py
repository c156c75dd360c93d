"""Opens an auction on `vickrey devnet`, and prints its name.

python scripts/example_seller.py [HOW_LONG]
"""

import os
import sys

from vickrey_chain import Offer, Wallet, connect

if __name__ == "__main__":
    offer = Offer(
        title="A walnut desk",
        reserve="0.5 ETH",
        max_price="20 ETH",
        tick="0.01 ETH",
        closes_in=sys.argv[1] if len(sys.argv) > 1 else "2m",
        relay=os.environ["VICKREY_RELAY"],
    )
    chain, seller, contract = connect(), Wallet.devnet(0), os.environ["VICKREY_CONTRACT"]
    for warning in chain.preview(seller, contract, offer).warnings:
        print(warning, file=sys.stderr)
    print(chain.create(seller, contract, offer).name)
