"""The protocol of Klinger, Lyu and Zhang (arXiv:2304.14626), with repairs. Notation is additive.

For each digit, seat l has a secret Y_l and a code e_l. With E the product of the codes, a value
that goes round the ring is multiplied by E, E² or E³. Seat l puts in +Y_l for a 1 and -Y_l for a 0.

    keys     K_l = (Y_l - ΣY_others)·E·G      C_l = E·K_l      F_l = C_l + (2n - 4)·Y_l·E²·G
    sums     B = Σ(±Y)·E·G                    P = E²·B
    check    D = E·Σ(F_l if K_l = B, which means that l alone put in 1, and C_l if not)

The price's digit is 0 if D = (n - 2)·P, and 1 if not.

`board` is the verifier, which bidders and auditors both run. `prover` is one seat.
"""
