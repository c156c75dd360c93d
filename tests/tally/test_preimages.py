from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore


def test_the_count_grows_only_with_a_new_preimage():
    preimages = PreimageStore([b"known"])
    preimages.put(b"known")
    assert preimages.count == 1
    preimages.put(b"new")
    assert preimages.count == 2
