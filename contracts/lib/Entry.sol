// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve, Point} from "./Curve.sol";
import {Sigma} from "./Sigma.sol";

/// @notice What a bid makes public.
struct Member {
    address bidder;
    address signer;
    bytes32 seedHash;
    Point commitment;
    Point key;
}

/// @notice Reads the entry that comes with a bid, in either protocol.
/// @dev version (1) | sealed amount (48) | signer (20) | seed hash (32) | commitment (33) | key (33) | proof
library Entry {
    bytes32 private constant ENTRY_TAG = "vickrey/1/entry";
    bytes32 private constant SEED_TAG = "vickrey/1/seed";
    uint256 private constant PROOF_OFFSET = 167;

    error UnknownEntryVersion(uint8 version);

    /// @param hints The commitment and the key, which spares two square roots, and then the proof's.
    /// @return member The entry's public values.
    /// @return check Its proof, bound to this auction and bidder. The board adds the equations.
    function read(uint256 id, address bidder, bytes calldata entry, uint256 secrets, Point[] calldata hints)
        internal
        view
        returns (Member memory member, Sigma.Check memory check)
    {
        require(entry.length > PROOF_OFFSET, Sigma.WrongLength(PROOF_OFFSET + 32 * (1 + secrets), entry.length));
        require(entry[0] == 0x01, UnknownEntryVersion(uint8(entry[0])));
        require(hints.length >= 2 && Curve.isOnCurve(hints[0]) && Curve.isOnCurve(hints[1]), Curve.NotOnCurve());
        bytes memory points = bytes.concat(Curve.encode(hints[0]), Curve.encode(hints[1]));
        require(keccak256(points) == keccak256(entry[101:PROOF_OFFSET]), Curve.NotOnCurve());
        bytes32 context =
            sha256(abi.encodePacked(ENTRY_TAG, block.chainid, address(this), id, bidder, entry[:PROOF_OFFSET]));
        check = Sigma.begin(context, entry, PROOF_OFFSET, secrets, hints[2:]);
        member = Member({
            bidder: bidder,
            signer: address(bytes20(entry[49:69])),
            seedHash: bytes32(entry[69:101]),
            commitment: hints[0],
            key: hints[1]
        });
    }

    function hash(Member memory member) internal pure returns (bytes32) {
        return sha256(abi.encode(member));
    }

    /// @notice Whether `seed` is the tie-break seed that the member committed to.
    /// @dev The hash covers the bidder, so that nobody can commit to another's seed.
    function hasSeed(Member memory member, bytes32 seed) internal pure returns (bool) {
        return sha256(abi.encodePacked(SEED_TAG, member.bidder, seed)) == member.seedHash;
    }
}
