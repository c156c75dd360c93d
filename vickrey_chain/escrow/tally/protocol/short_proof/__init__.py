"""The short proof: a settled result, proved from the bids' commitments with one piece a seat.

With C a seat's commitment and p the price, its piece shows where its bid stands:

    above the price               C - (p + 1)·G is in range
    in the draw                   C - p·G is a multiple of H
    below, if there was a draw    (p - 1)·G - C is in range
    a loser, if there was none    p·G - C is in range

After a draw that makes p exact. Otherwise some loser must be shown to have bid p, unless p is 0. So
each seat gives its Hi, which holds 1 for a winner and can be other than 0 for a loser only if it
bid p, with its messages of the digit that added these up. If their D is not the identity, the sum
is not M.

`claim` is what the chain says, and `piece` the bytes. `prover.make` and `verifier.verify` are the
two halves, and `envelope` carries pieces over the relay.
"""
