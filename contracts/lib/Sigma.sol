// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve, Point} from "./Curve.sol";

/// @notice Verifies a proof of a linear relation, as `vickrey_chain/crypto/sigma.py` does.
/// @dev Call `begin`, then `equation` or `logarithm` for each equation in order, then `finish`. The prover supplies
/// every product that is not the identity as a hint, in the order in which they are needed.
library Sigma {
    using Curve for Point;

    struct Check {
        bytes32 running;
        uint256 challenge;
        uint256[] responses;
        Point[] hints;
        uint256 hintsUsed;
    }

    bytes32 private constant SIGMA_TAG = "vickrey/1/sigma";

    error WrongLength(uint256 expected, uint256 actual);
    error ScalarOutOfRange();
    error WrongHint(uint256 index);
    error InvalidProof();

    /// @param message Holds the proof from `offset` to its end: the challenge, then the responses.
    function begin(bytes32 context, bytes calldata message, uint256 offset, uint256 secrets, Point[] calldata hints)
        internal
        pure
        returns (Check memory check)
    {
        uint256 length = offset + 32 * (1 + secrets);
        require(message.length == length, WrongLength(length, message.length));
        check.running = sha256(abi.encode(SIGMA_TAG, context));
        check.challenge = _scalar(message, offset);
        check.responses = new uint256[](secrets);
        for (uint256 i; i < secrets; ++i) {
            check.responses[i] = _scalar(message, offset + 32 * (i + 1));
        }
        check.hints = hints;
    }

    /// @notice target = w[i]·G, for a target that is not the identity. Its one hint is the whole commitment.
    function logarithm(Check memory check, Point memory target, uint16 i) internal pure {
        uint256 index = check.hintsUsed++;
        uint256 negated = (Curve.ORDER - check.challenge) % Curve.ORDER;
        require(
            index < check.hints.length && check.hints[index].isCombination(check.responses[i], negated, target),
            WrongHint(index)
        );
        _absorb(check, check.hints[index], target, abi.encodePacked(i, Curve.generator().encode()));
    }

    /// @notice target = w[i]·base
    function equation(Check memory check, Point memory target, uint16 i, Point memory base) internal view {
        Point memory commitment = _challenged(check, target);
        commitment = commitment.add(_product(check, check.responses[i], base));
        _absorb(check, commitment, target, abi.encodePacked(i, base.encode()));
    }

    /// @notice target = w[i]·first + w[j]·second
    function equation(
        Check memory check,
        Point memory target,
        uint16 i,
        Point memory first,
        uint16 j,
        Point memory second
    ) internal view {
        Point memory commitment = _challenged(check, target);
        Point memory firstTerm = _product(check, check.responses[i], first);
        commitment = commitment.addThree(firstTerm, _product(check, check.responses[j], second));
        _absorb(check, commitment, target, abi.encodePacked(i, first.encode(), j, second.encode()));
    }

    function finish(Check memory check) internal pure {
        require(check.hintsUsed == check.hints.length, WrongHint(check.hintsUsed));
        require(uint256(check.running) % Curve.ORDER == check.challenge, InvalidProof());
    }

    function _challenged(Check memory check, Point memory target) private pure returns (Point memory) {
        return _product(check, (Curve.ORDER - check.challenge) % Curve.ORDER, target);
    }

    function _absorb(Check memory check, Point memory commitment, Point memory target, bytes memory terms)
        private
        pure
    {
        check.running = sha256(bytes.concat(check.running, commitment.encode(), target.encode(), terms));
    }

    function _product(Check memory check, uint256 scalar, Point memory base)
        private
        pure
        returns (Point memory product)
    {
        if (scalar == 0 || base.isIdentity()) return product;
        uint256 index = check.hintsUsed++;
        require(index < check.hints.length && check.hints[index].isProduct(scalar, base), WrongHint(index));
        return check.hints[index];
    }

    function _scalar(bytes calldata message, uint256 offset) private pure returns (uint256 scalar) {
        scalar = uint256(bytes32(message[offset:offset + 32]));
        require(scalar < Curve.ORDER, ScalarOutOfRange());
    }
}
