"""The contracts whose bidders work out the price themselves, by the tally or the ring protocol."""
