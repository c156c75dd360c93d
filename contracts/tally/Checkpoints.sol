// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {Curve, Point} from "../lib/Curve.sol";
import {Ciphertext} from "../lib/ElGamal.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {Seats} from "../lib/Seats.sol";
import {Signature, Signatures} from "./Signatures.sol";

/// @notice The public state between two steps.
struct Checkpoint {
    uint32 attempt;
    uint32 epoch;
    uint8 step; // the next one: 0 is the setup, j is digit j, and the one after the last digit finds the winner
    uint64 price; // its digits so far
    Point jointKey;
    bytes32 tallies; // the running hash of each digit's B, P and D
    bytes32 seats; // the hash of every seat's `SeatHashes`
}

/// @notice One seat's part of a checkpoint. Both are zero for an ejected seat.
struct SeatHashes {
    bytes32 holding;
    bytes32 transcript; // the running hash of its messages
}

/// @notice What the next step needs to know of a seat.
struct Holding {
    bytes32 member;
    bytes32 digits; // the chain of the digit commitments that are yet to be played
    Ciphertext hi;
    Ciphertext lo;
}

/// @notice A checkpoint with what shows it to be agreed. The arrays have an item for every seat, ejected
/// or not. `signatures` is empty for the checkpoint that the contract holds.
struct Certificate {
    Checkpoint checkpoint;
    SeatHashes[] seats;
    Member[] members;
    Signature[] signatures;
}

/// @notice The hashes that tie checkpoints, transcripts and records together.
library Checkpoints {
    using Entry for Member;
    using Seats for uint128;
    using Signatures for Signature;

    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant CHECKPOINT_TYPE = keccak256(
        "Checkpoint(uint256 auction,uint32 attempt,uint32 epoch,uint8 step,uint64 price,uint256 keyX,uint256 keyY,bytes32 tallies,bytes32 seats)"
    );
    uint256 private constant FRAME_HEADER = 7;
    uint256 private constant DIGIT_TALLIES = 165;

    error NotSignedBy(uint256 seat);

    /// @notice What the seats sign (EIP-712).
    function digest(Checkpoint memory checkpoint, uint256 id) internal view returns (bytes32) {
        bytes32 domain = keccak256(
            abi.encode(DOMAIN_TYPE, keccak256("Vickrey Chain tally"), keccak256("1"), block.chainid, address(this))
        );
        return MessageHashUtils.toTypedDataHash(domain, keccak256(abi.encode(CHECKPOINT_TYPE, id, checkpoint)));
    }

    function hash(Holding memory holding) internal pure returns (bytes32) {
        return sha256(abi.encode(holding));
    }

    function hash(SeatHashes[] memory seats) internal pure returns (bytes32) {
        return sha256(abi.encode(seats));
    }

    function extendRoster(bytes32 roster, Member memory member) internal pure returns (bytes32) {
        return sha256(abi.encode(roster, member.hash()));
    }

    function rosterOf(Member[] calldata members) internal pure returns (bytes32 roster) {
        for (uint256 seat; seat < members.length; ++seat) {
            roster = extendRoster(roster, members[seat]);
        }
    }

    function rosterOfHashes(bytes32[] calldata members) internal pure returns (bytes32 roster) {
        for (uint256 seat; seat < members.length; ++seat) {
            roster = sha256(abi.encode(roster, members[seat]));
        }
    }

    /// @notice The checkpoint that an attempt starts from: `hi` is Enc(1; 0) and `lo` is Enc(0; 0).
    function first(uint32 attempt, uint32 epoch, Member[] calldata members, uint128 active)
        internal
        pure
        returns (Checkpoint memory checkpoint)
    {
        SeatHashes[] memory seats = new SeatHashes[](members.length);
        // slither-disable-next-line uninitialized-local (zeros are the identity)
        Holding memory holding;
        holding.hi.masked = Curve.generator();
        for (uint256 seat; seat < members.length; ++seat) {
            holding.member = Entry.hash(members[seat]);
            if (active.has(seat)) seats[seat].holding = hash(holding);
        }
        (checkpoint.attempt, checkpoint.epoch, checkpoint.seats) = (attempt, epoch, hash(seats));
    }

    function requireSignatures(Certificate calldata certificate, bytes32 signed, uint128 active) internal pure {
        for (uint256 seat; seat < certificate.members.length; ++seat) {
            if (!active.has(seat)) continue;
            require(certificate.signatures[seat].isBy(certificate.members[seat].signer, signed), NotSignedBy(seat));
        }
    }

    /// @notice The next link of a running hash.
    function fold(bytes32 running, bytes memory item) internal pure returns (bytes32) {
        return sha256(bytes.concat(running, item));
    }

    /// @notice A message that was posted on chain, as a transcript holds it.
    /// @dev epoch (4) | venue (1) | length (2) | message
    function frame(uint32 epoch, bytes calldata message) internal pure returns (bytes memory) {
        // forge-lint: disable-next-line(unsafe-typecast) a message that passed its checks is under 9 kB
        return abi.encodePacked(epoch, uint8(1), uint16(message.length), message);
    }

    /// @notice Folds a seat's frames into its running hash, and counts them. Reverts if the last is cut short.
    function foldFrames(bytes32 running, bytes calldata frames) internal pure returns (bytes32, uint256 count) {
        for (; frames.length != 0; ++count) {
            uint256 end = FRAME_HEADER + uint16(bytes2(frames[FRAME_HEADER - 2:FRAME_HEADER]));
            running = fold(running, frames[:end]);
            frames = frames[end:];
        }
        return (running, count);
    }

    /// @notice The running hash of each digit's B (66 bytes), P (66) and D (33).
    function talliesOf(bytes calldata tallies) internal pure returns (bytes32 running) {
        for (; tallies.length != 0; tallies = tallies[DIGIT_TALLIES:]) {
            running = sha256(abi.encodePacked(running, tallies[:66]));
            running = sha256(abi.encodePacked(running, tallies[66:132]));
            running = sha256(abi.encodePacked(running, tallies[132:DIGIT_TALLIES]));
        }
    }
}
