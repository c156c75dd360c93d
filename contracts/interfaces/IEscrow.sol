// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Point} from "../lib/Curve.sol";
import {IOutcome, Status} from "./IOutcome.sol";

enum Protocol {
    Tally,
    Ring
}

/// @notice The standard that a lot's token follows, and so what a unit is.
enum LotKind {
    Erc721, // the token `lotId`; with no `lotToken`, a described item
    Erc1155, // one of the tokens `lotId`
    Erc20 // `lotAmount` base units
}

/// @notice What the seller fixes for good. A bid is a number of ticks above the reserve or, in a
/// tender, below it.
struct Terms {
    address currency; // an ERC-20 token, or zero for ether
    uint40 closesAt;
    uint32 timeout; // seconds for each round on chain
    Protocol protocol;
    uint8 bits;
    bool lowestWins;
    uint128 reserve;
    uint128 tick;
    uint128 bond;
    uint32 payWithin; // seconds for a winner whose bond does not cover the price
    bool hashesOnly; // asks the bidders to keep the record off chain
    address lotToken; // zero for a described item; an ERC-721 token, unless the extras give another kind
    uint256 lotId;
}

/// @notice The terms that `Terms` has no field for. Zero in a field keeps the rule that `create` gives.
struct Extras {
    uint128 penalty; // what an ejected seat loses, all of it burnt; zero for the whole bond, half of it shared
    uint8 units; // how many of the best bids win, up to 16; zero for one
    LotKind lotKind;
    bool shortProof; // asks the bidders to publish the short proof, and the record only if that fails
    uint128 lotAmount; // of an ERC-20 lot, in each unit
}

/// @notice The parts of an offer that are kept as a hash and an event.
struct Listing {
    string title;
    string description;
    string relay;
    address[] invited; // who may bid; empty for anyone
}

struct Auction {
    Terms terms;
    address seller;
    Status status;
    uint8 seats;
    bool invitedOnly;
    bool lotClaimed;
    bool sellerPaid;
    uint56 createdInBlock;
    uint128 ejected;
    uint128 price;
    address winner;
    uint40 payBy;
    bytes32 listingHash;
}

/// @notice What a board needs to know of an auction.
struct Rules {
    uint8 bits;
    uint8 seats;
    uint128 active; // the seats that have not been ejected
    uint40 closesAt;
    uint32 timeout;
}

/// @notice The escrow, as its boards see it.
interface IEscrow is IOutcome {
    /// @notice Takes `seats` out of the auction, at the cost of their penalties or bonds.
    function eject(uint256 id, uint128 seats) external;

    /// @notice Ends an auction of one unit with a winner, at a price of `ticks` from the reserve. It must fit the bits.
    function award(uint256 id, address winner, uint64 ticks) external;

    /// @notice Ends an auction of several units, as `award` does one of a single unit.
    /// @param winners A remaining bidder for each unit, in seat order.
    function awardSeveral(uint256 id, address[] calldata winners, uint64 ticks) external;

    /// @notice Ends the auction with no result, which frees every bond.
    function annul(uint256 id) external;

    /// @notice The rules of an auction of the calling board. Reverts unless it is in play: bidding has
    /// closed, it has not ended, and more seats remain than there are units.
    function rulesInPlay(uint256 id) external view returns (Rules memory);

    /// @notice `rulesInPlay` and `seatOf` in one cheaper call, for a post. It does not count the seats, since no
    /// forced step outlasts an ejection.
    function rulesAndSeat(uint256 id, address account)
        external
        view
        returns (Rules memory rules, bool active, uint8 seat);

    /// @notice How many units the auction offers: from 1 to 16.
    function unitsOf(uint256 id) external view returns (uint8);

    /// @notice The seats that have not been ejected, with seat i as bit i.
    function remainingSeats(uint256 id) external view returns (uint128);

    /// @notice Whether `account` has a seat that it has neither been ejected from nor withdrawn from.
    function seatOf(uint256 id, address account) external view returns (bool active, uint8 seat);
}

/// @notice A protocol's bulletin board, as the escrow sees it. A board holds no money.
interface IBoard {
    /// @notice Checks a bid's entry and gives it a seat.
    function enter(uint256 id, uint8 seat, address bidder, bytes calldata entry, Point[] calldata hints) external;

    /// @notice The escrow that the board serves.
    function ESCROW() external view returns (IEscrow); // forge-lint: disable-line(mixed-case-function)
}
