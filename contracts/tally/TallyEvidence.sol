// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Entry, Member} from "../lib/Entry.sol";
import {WrongPreimage} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";
import {Checkpoints, SeatHashes} from "./Checkpoints.sol";
import {Signature, Signatures} from "./Signatures.sol";
import {TallySettlement} from "./TallySettlement.sol";

/// @notice What is published after settlement, so that the chain suffices for an audit: a piece of the short proof
/// from each seat, or each seat's record. No money waits on either.
abstract contract TallyEvidence is TallySettlement {
    using Seats for uint128;
    using Signatures for Signature;

    /// @notice A seat's piece of the short proof, as it was signed for the relay.
    struct SignedPiece {
        uint8 seat;
        Member member;
        Signature signature;
        bytes piece;
    }

    /// @notice How many frames each part of a long record has, but for the part that begins it.
    uint256 public constant FRAMES_IN_A_PART = 512;

    /// @dev No true piece is longer. Without a bound, a seat could fill a block with logs that a node will not serve.
    uint256 private constant LONGEST_PIECE = 4790;

    /// @notice The seats whose pieces are on chain.
    mapping(uint256 id => uint128) public piecesPublished;
    /// @dev The running hash of what is yet to be published of a record, once a part has been.
    mapping(uint256 id => mapping(uint8 seat => bytes32)) private _unpublished;

    event PiecePublished(uint256 indexed id, uint8 seat, bytes piece);
    event RecordPublished(uint256 indexed id, uint8 seat, bytes record);
    event RecordPartPublished(uint256 indexed id, uint8 seat, bytes part, bool completes);

    error NotSettled();
    error AlreadyRecorded(uint8 seat);
    error WrongRecord(uint8 seat);
    error NotARemainingSeat(uint8 seat);
    error WrongSignature(uint8 seat);
    error PieceTooLong(uint8 seat);
    error NoNewPiece();

    /// @notice Publishes pieces of the short proof, one for each seat. Anyone can. The proofs are not checked here.
    /// @dev Each piece bears its own seat's signature, so no seat can spoil another's. One whose seat already has a
    /// piece is passed over, so that nobody can make a batch fail by publishing a part of it first.
    /// @param members The hash of every seat's `Member`.
    function publishPieces(uint256 id, bytes32[] calldata members, SignedPiece[] calldata pieces) external {
        bytes32 settled = plays[id].settled;
        require(settled != 0, NotSettled());
        // slither-disable-next-line incorrect-equality (hashes, which only share a struct with a time)
        require(Checkpoints.rosterOfHashes(members) == plays[id].roster, WrongPreimage());
        uint128 remaining = ESCROW.remainingSeats(id);
        uint128 published = piecesPublished[id];
        for (uint256 i; i < pieces.length; ++i) {
            SignedPiece calldata signed = pieces[i];
            uint8 seat = signed.seat;
            if (published.has(seat)) continue;
            require(remaining.has(seat), NotARemainingSeat(seat));
            require(signed.piece.length <= LONGEST_PIECE, PieceTooLong(seat));
            require(Entry.hash(signed.member) == members[seat], WrongPreimage());
            bytes32 digest = Signatures.pieceDigest(id, seat, settled, signed.piece);
            require(signed.signature.isBy(signed.member.signer, digest), WrongSignature(seat));
            published = published.including(seat);
            emit PiecePublished(id, seat, signed.piece);
        }
        require(published != piecesPublished[id], NoNewPiece());
        piecesPublished[id] = published;
    }

    /// @notice Publishes a seat's record, which is all its messages. Anyone can.
    /// @param seats Those of the checkpoint that was settled.
    function publishRecord(uint256 id, SeatHashes[] calldata seats, uint8 seat, bytes calldata record) external {
        _requireUnrecorded(id, seats, seat);
        (bytes32 transcript, uint256 frames) = Checkpoints.foldFrames(0, record);
        require(frames != 0 && transcript == seats[seat].transcript, WrongRecord(seat));
        plays[id].recorded = plays[id].recorded.including(seat);
        emit RecordPublished(id, seat, record);
    }

    /// @notice Publishes a record that is too long for one transaction, as those of many units are, a part at a time.
    /// @dev The last part comes first, so that each is checked against a hash that is already trusted. Their length
    /// is fixed, so that nobody can make another's next part fail by publishing a shorter one.
    /// @param earlier The running hash of the frames before this part. Zero completes the record.
    function publishRecordPart(
        uint256 id,
        SeatHashes[] calldata seats,
        uint8 seat,
        bytes32 earlier,
        bytes calldata part
    ) external {
        _requireUnrecorded(id, seats, seat);
        bytes32 expected = _unpublished[id][seat];
        if (expected == 0) expected = seats[seat].transcript;
        (bytes32 running, uint256 frames) = Checkpoints.foldFrames(earlier, part);
        require(frames != 0 && running == expected, WrongRecord(seat));
        require(earlier == 0 || frames == FRAMES_IN_A_PART, WrongRecord(seat));
        _unpublished[id][seat] = earlier;
        if (earlier == 0) plays[id].recorded = plays[id].recorded.including(seat);
        emit RecordPartPublished(id, seat, part, earlier == 0);
    }

    function _requireUnrecorded(uint256 id, SeatHashes[] calldata seats, uint8 seat) private view {
        Play storage play = plays[id];
        require(play.settled != 0, NotSettled());
        require(Checkpoints.hash(seats) == play.settled, WrongPreimage());
        require(!play.recorded.has(seat), AlreadyRecorded(seat));
        require(seat < seats.length, WrongRecord(seat));
    }
}
