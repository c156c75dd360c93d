"""Seeded auctions with accidents, bad relays, real nodes' rules and cheaters.

python -m tests.campaign --runs 200 [--first-seed N]

A seed fixes the bids and the faults. The timing of real processes still varies from run to run.
"""
