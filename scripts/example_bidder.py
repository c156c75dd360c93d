"""Bids from a devnet account, takes part, and collects what is due. The amount comes on stdin."""

import argparse
import sys

from vickrey_chain import Progress, VickreyError, Wallet, connect


def show(news: Progress) -> None:
    if news.digits is None:
        print(news.text, file=sys.stderr)


def bid(name: str, account: int, amount: str) -> None:
    auction, wallet = connect().auction(name), Wallet.devnet(account)
    auction.bid(wallet, amount)
    status = auction.take_part(wallet, on_progress=show)
    result, unit = "won" if wallet.address in status.winners else "lost", status.terms["currency"]
    print(f"Account {account} {result}, and collected {auction.withdraw(wallet).amount} {unit}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("auction")
    parser.add_argument("account", type=int)
    given = parser.parse_args()
    try:
        bid(given.auction, given.account, sys.stdin.readline())
    except VickreyError as error:
        sys.exit(f"Error: {error}")
