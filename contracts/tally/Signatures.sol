// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// @notice A signature in the form of EIP-2098.
struct Signature {
    bytes32 r;
    bytes32 vs;
}

/// @notice What a seat's session key signs so that any sender can act for the seat.
/// @dev Each act has a tag of its own, so no signature serves for another act.
library Signatures {
    bytes32 private constant FORCE_TAG = "vickrey/1/tally-force";
    bytes32 private constant POST_TAG = "vickrey/1/tally-post";
    bytes32 private constant PIECE_TAG = "vickrey/1/tally-piece-envelope";
    uint8 private constant PIECE_ENVELOPE = 0x81; // its first byte

    /// @param origin The digest of the checkpoint to force. It covers the epoch, in which one step can be forced.
    function forceDigest(uint256 id, uint8 seat, bytes32 origin) internal view returns (bytes32) {
        return sha256(abi.encodePacked(FORCE_TAG, block.chainid, address(this), id, seat, origin));
    }

    /// @param context That of the seat's message. It covers the checkpoint and the round, in which a seat posts once.
    function postDigest(uint256 id, uint8 seat, bytes32 context, bytes calldata message)
        internal
        view
        returns (bytes32)
    {
        return sha256(abi.encodePacked(POST_TAG, block.chainid, address(this), id, seat, context, message));
    }

    /// @param settled The `seats` of the settled checkpoint. This is the signature of the piece's envelope.
    function pieceDigest(uint256 id, uint8 seat, bytes32 settled, bytes calldata piece)
        internal
        view
        returns (bytes32)
    {
        return sha256(
            abi.encodePacked(PIECE_TAG, block.chainid, address(this), id, PIECE_ENVELOPE, seat, settled, piece)
        );
    }

    function isBy(Signature calldata signature, address signer, bytes32 digest) internal pure returns (bool) {
        // slither-disable-next-line unused-return (the third value only details the error)
        (address recovered, ECDSA.RecoverError problem,) = ECDSA.tryRecover(digest, signature.r, signature.vs);
        return problem == ECDSA.RecoverError.NoError && recovered == signer;
    }
}
