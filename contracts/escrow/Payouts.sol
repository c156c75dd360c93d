// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Auction} from "../interfaces/IEscrow.sol";
import {Assets} from "./Assets.sol";
import {Ledger} from "./Ledger.sol";

/// @notice The only ways out of the escrow. Each strikes what is due from the ledger, and then sends it.
abstract contract Payouts is Ledger, ReentrancyGuardTransient {
    event Withdrawn(uint256 indexed id, address indexed account, uint256 amount);
    event LotClaimed(uint256 indexed id, address indexed account);

    error NothingOwed();
    error NoLotToClaim();
    error BadRecipient(address recipient);
    error NoPayoutRequested(address account);

    /// @notice Sends all that the auction owes the caller to `to`.
    function withdraw(uint256 id, address to) external nonReentrant {
        _sendMoney(id, msg.sender, to);
    }

    /// @notice Sends `to` what is due to the caller of the lot: see `unitsDueTo`.
    function claimLot(uint256 id, address to) external nonReentrant {
        _sendLot(id, msg.sender, to);
    }

    /// @notice Sends `bidder` all that the auction owes it. Anyone can, if its bid asked to be paid out.
    function payOut(uint256 id, address bidder) external nonReentrant {
        _requirePayoutRequest(id, bidder);
        _sendMoney(id, bidder, bidder);
    }

    /// @notice Sends `bidder` the lot or the unit that it won. Anyone can, if its bid asked to be paid out.
    function deliverLot(uint256 id, address bidder) external nonReentrant {
        _requirePayoutRequest(id, bidder);
        _sendLot(id, bidder, bidder);
    }

    function _sendMoney(uint256 id, address account, address to) private {
        uint256 amount = owed(id, account);
        require(amount != 0, NothingOwed());
        _requireRecipient(to);
        Auction storage auction = _auctions[id];
        if (account == auction.seller) {
            auction.sellerPaid = true;
        } else {
            // A bidder gives up its seat, which refunds some gas. Bidding is over, so it cannot return.
            // Its win and its request for a payout stay, since the lot may still be due.
            Party storage party = _parties[id][account];
            (party.invited, party.seated, party.seat) = (false, false, 0);
        }
        emit Withdrawn(id, account, amount);
        Assets.sendMoney(auction.terms.currency, to, amount);
    }

    function _sendLot(uint256 id, address account, address to) private {
        uint256 units = unitsDueTo(id, account);
        require(units != 0, NoLotToClaim());
        _requireRecipient(to);
        Auction storage auction = _auctions[id];
        if (unitsOf(id) == 1) auction.lotClaimed = true;
        else _parties[id][account].tookUnits = true;
        emit LotClaimed(id, account);
        Assets.sendLot(auction.terms, _extras[id], to, units);
    }

    function _requirePayoutRequest(uint256 id, address account) private view {
        require(_parties[id][account].asksForPayout, NoPayoutRequested(account));
    }

    function _requireRecipient(address to) private view {
        require(to != address(0) && to != address(this), BadRecipient(to));
    }
}
