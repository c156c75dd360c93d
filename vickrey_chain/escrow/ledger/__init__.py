"""The escrow contract: its versions, what it stores of an auction, and the calls that act on it."""
