// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice Where an auction stands. All but `None`, `Open` and `AwaitingPayment` are for good.
enum Status {
    None, // no such auction
    Open, // taking bids, or working out the price
    AwaitingPayment, // the price exceeds the winner's bond
    Settled, // paid for or, in a tender, awarded
    Defaulted, // the winner did not pay in time
    Unsold, // nobody bid, or nobody remained
    Void, // a ring stalled or its price was rejected
    Cancelled // by the seller, before the first bid
}

/// @notice All that another contract needs to act on an auction's result.
interface IOutcome {
    /// @notice The result so far. Act on it only when `status` is `Settled`.
    /// @param id The auction's number.
    /// @return status Where it stands.
    /// @return winner The winner, or zero while there is none. With several units it stays zero: ask `hasWon`.
    /// @return price The best losing bid, which each winner pays, in base units of `currency`.
    /// @return currency An ERC-20 token, or zero for ether.
    function outcome(uint256 id) external view returns (Status status, address winner, uint256 price, address currency);

    /// @notice Whether `account` is a winner, with one unit or several. Act on it only when the status is `Settled`.
    function hasWon(uint256 id, address account) external view returns (bool);
}
