"""Opens an auction on `vickrey devnet`, and prints its name."""

import os
import sys

from vickrey_chain import Offer, VickreyError, Wallet, connect


def sell(contract: str, relay: str) -> None:
    offer = Offer(
        title="A walnut desk",
        reserve="0.5 ETH",
        max_price="20 ETH",
        tick="0.01 ETH",
        closes_in="1d",
        relay=relay,
    )
    chain, seller = connect(), Wallet.devnet(0)
    for warning in chain.preview(seller, contract, offer).warnings:
        print(warning, file=sys.stderr)
    print(chain.create(seller, contract, offer).name)


if __name__ == "__main__":
    if not {"VICKREY_CONTRACT", "VICKREY_RELAY"} <= os.environ.keys():
        sys.exit("First paste the lines that `vickrey devnet` prints.")
    try:
        sell(os.environ["VICKREY_CONTRACT"], os.environ["VICKREY_RELAY"])
    except VickreyError as error:
        sys.exit(f"Error: {error}")
