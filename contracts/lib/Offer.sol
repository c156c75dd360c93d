// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Extras, Listing, LotKind, Protocol, Terms} from "../interfaces/IEscrow.sol";

/// @notice Which terms a seller may offer, and what they make a bid worth.
library Offer {
    uint8 private constant MAX_UNITS = 16;

    error InvalidTerm(string name);

    /// @dev The upper bounds on time see to it that no bond is locked for good.
    function validate(Terms calldata terms, Extras memory extras, Listing calldata listing) internal view {
        require(terms.bits != 0 && terms.bits <= 64, InvalidTerm("bits"));
        require(terms.tick != 0, InvalidTerm("tick"));
        require(terms.bond != 0, InvalidTerm("bond"));
        uint256 highest = terms.reserve + (2 ** uint256(terms.bits) - 1) * terms.tick;
        require(highest <= type(uint128).max, InvalidTerm("highest price"));
        require(
            terms.closesAt > block.timestamp && terms.closesAt <= block.timestamp + 365 days,
            InvalidTerm("closing time")
        );
        require(terms.timeout != 0 && terms.timeout <= 7 days, InvalidTerm("timeout"));
        require(terms.payWithin >= terms.timeout && terms.payWithin <= 90 days, InvalidTerm("time to pay"));
        require(terms.currency == address(0) || terms.currency.code.length != 0, InvalidTerm("currency"));
        require(extras.penalty <= terms.bond, InvalidTerm("penalty"));
        // A ring ejects nobody, so a penalty there would promise what nothing enforces.
        require(extras.penalty == 0 || terms.protocol == Protocol.Tally, InvalidTerm("penalty"));
        require(
            !extras.shortProof || (terms.protocol == Protocol.Tally && !terms.hashesOnly), InvalidTerm("short proof")
        );
        require(extras.units <= MAX_UNITS, InvalidTerm("number of units"));
        if (extras.units > 1) {
            require(terms.protocol == Protocol.Tally, InvalidTerm("number of units"));
            // Each winner pays from its bond alone, so no price can draw on another auction's money.
            require(terms.lowestWins || terms.bond >= highest, InvalidTerm("bond"));
        }
        _validateLot(terms, extras);
        require(bytes(listing.title).length <= 200, InvalidTerm("title"));
        require(bytes(listing.description).length <= 4000, InvalidTerm("description"));
        require(bytes(listing.relay).length <= 1000, InvalidTerm("relay"));
        require(listing.invited.length <= 256, InvalidTerm("list of bidders"));
    }

    /// @notice The price that is `ticks` from the reserve. In a tender it stops at 0.
    function priceAt(Terms storage terms, uint64 ticks) internal view returns (uint128) {
        uint256 distance = uint256(ticks) * terms.tick;
        return
            SafeCast.toUint128(
                terms.lowestWins ? Math.saturatingSub(terms.reserve, distance) : terms.reserve + distance
            );
    }

    function _validateLot(Terms calldata terms, Extras memory extras) private view {
        if (terms.lotToken == address(0)) {
            require(extras.lotKind == LotKind.Erc721, InvalidTerm("lot"));
        } else {
            require(!terms.lowestWins && terms.lotToken.code.length != 0, InvalidTerm("lot"));
            require(extras.lotKind != LotKind.Erc721 || extras.units <= 1, InvalidTerm("lot"));
        }
        bool isAmount = extras.lotKind == LotKind.Erc20;
        require(isAmount == (extras.lotAmount != 0), InvalidTerm("amount of the lot"));
        require(!isAmount || terms.lotId == 0, InvalidTerm("lot"));
    }
}
