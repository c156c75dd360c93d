"""Auctions in the browser. It shows what the API says, and holds no auction logic of its own."""
