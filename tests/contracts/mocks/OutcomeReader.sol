// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IOutcome, Status} from "../../../contracts/interfaces/IOutcome.sol";

/// Another project's contract, which knows the escrow only by `IOutcome`.
contract OutcomeReader {
    function sale(IOutcome escrow, uint256 id) external view returns (address winner, uint256 price, address currency) {
        Status status;
        (status, winner, price, currency) = escrow.outcome(id);
        require(status == Status.Settled, "not settled");
    }
}
