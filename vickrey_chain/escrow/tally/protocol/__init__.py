"""The tally protocol: the best losing bid, digit by digit, under a key that all bidders share.

Each seat holds two ciphertexts, Hi and Lo, of (1, 0) while its bid equals the price so far, (0, 0)
once it is behind and (1, 1) once it is ahead. For the digit where its bid has the bit b:

    input    V = Enc(v), for v = lo + b·(hi - lo)      B = ΣV encrypts s, the number of 1s
    pair     W = v·(B - Enc(1)), freshly masked        P = ΣW encrypts s·(s - 1)
    blind    Z_l = e·P, for a fresh e                  Z = ΣZ_l
    reveal   S = x·Z[0]                                D = Z[1] - ΣS

The price's digit is 0, and each Lo becomes V, if D is the identity. If not it is 1, and each Hi
becomes V. In the end, the winner is the one whose Lo holds 1. Every message carries a proof.

That sells one unit. For M units the pair round is played M times, so that P encrypts
s·(s - 1)···(s - M), as `digit` shows, and up to M seats end with a Lo of 1.

`verifier` is the public half, which bidders and auditors both run. `prover` is one seat's secrets.
`short_proof` proves a settled result to someone who has not seen the messages.
"""
