"""Bids from a devnet account, takes part, and collects what is due. The amount comes on stdin.

python scripts/example_bidder.py AUCTION ACCOUNT
"""

import sys

from vickrey_chain import BadInput, Wallet, connect

if __name__ == "__main__":
    try:
        auction, wallet = connect().auction(sys.argv[1]), Wallet.devnet(int(sys.argv[2]))
        auction.bid(wallet, input("Bid: "))
    except BadInput as error:
        sys.exit(f"Refused: {error}")
    status = auction.take_part(wallet, on_progress=lambda news: print(news.text, file=sys.stderr))
    print("Won" if status.winner == wallet.address else "Lost", "at", status.price)
    print("Collected", auction.withdraw(wallet).amount)
