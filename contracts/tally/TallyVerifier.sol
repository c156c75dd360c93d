// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve, Point} from "../lib/Curve.sol";
import {Ciphertext, ElGamal} from "../lib/ElGamal.sol";
import {Sigma} from "../lib/Sigma.sol";

/// @title The proofs of the tally protocol
/// @notice Checks one seat's message for one round, and reverts if it fails. It has no state. The
/// relations are those of `escrow/tally/protocol/relations.py`, equation for equation.
/// @dev In each function, `context` binds the proof to its place in the auction and `hints` are the
/// products that `Sigma` needs. It is apart from the board to keep both within the size limit.
contract TallyVerifier {
    using Curve for Point;
    using ElGamal for Ciphertext;
    using Sigma for Sigma.Check;

    error DigitsDoNotAddUp();

    /// @notice The setup: each commitment holds 0 or 1, and together they make up the bid's.
    /// @return digits The commitments, chained so that the first to be played is outermost.
    function verifySetup(
        bytes32 context,
        bytes calldata message,
        Point[] calldata hints,
        Point calldata commitment,
        uint8 bits
    ) external view returns (bytes32 digits) {
        Sigma.Check memory check = Sigma.begin(context, message, Curve.POINT_SIZE * bits, 3 * uint256(bits), hints);
        Point[] memory points = new Point[](bits);
        // slither-disable-next-line uninitialized-local (zeros are the identity)
        Point memory total;
        for (uint16 j; j < bits; ++j) {
            Point memory digit = points[j] = Curve.decode(message, Curve.POINT_SIZE * j);
            check.equation(digit, 3 * j, Curve.generator(), 3 * j + 1, Curve.secondGenerator());
            check.equation(digit, 3 * j, digit, 3 * j + 2, Curve.secondGenerator());
            total = total.add(total).add(digit);
        }
        check.finish();
        require(total.equals(commitment), DigitsDoNotAddUp());
        for (uint256 j = bits; j != 0; --j) {
            digits = sha256(abi.encode(digits, points[j - 1]));
        }
    }

    /// @notice Round 1: the input V is `lo + b·(hi - lo)`, for the bit b that `digit` commits to.
    function verifyInput(
        bytes32 context,
        bytes calldata message,
        Point[] calldata hints,
        Point calldata jointKey,
        Point calldata digit,
        Ciphertext calldata hi,
        Ciphertext calldata lo
    ) external view returns (Ciphertext memory input) {
        Sigma.Check memory check = Sigma.begin(context, message, ElGamal.CIPHERTEXT_SIZE, 3, hints);
        input = ElGamal.decode(message);
        check.equation(digit, 0, Curve.generator(), 1, Curve.secondGenerator());
        _isMultiple(check, input.subtract(lo), ElGamal.subtract(hi, lo), jointKey);
        check.finish();
    }

    /// @notice Round 2: the pair term W is `v·(B - Enc(1; 0))`, for the v that `input` holds.
    /// @dev It is `verifyPairOn` for a digit's first pair round, given B in place of the base.
    function verifyPair(
        bytes32 context,
        bytes calldata message,
        Point[] calldata hints,
        Point calldata jointKey,
        Ciphertext calldata input,
        Ciphertext memory inputs
    ) external view returns (Ciphertext memory pair) {
        return verifyPairOn(context, message, hints, jointKey, input, inputs.minusOne());
    }

    /// @notice Any pair round: the pair term W is `v·base`, for the v that `input` holds.
    function verifyPairOn(
        bytes32 context,
        bytes calldata message,
        Point[] calldata hints,
        Point calldata jointKey,
        Ciphertext calldata input,
        Ciphertext memory base
    ) public view returns (Ciphertext memory pair) {
        Sigma.Check memory check = Sigma.begin(context, message, ElGamal.CIPHERTEXT_SIZE, 3, hints);
        pair = ElGamal.decode(message);
        check.logarithm(input.ephemeral, 1);
        check.equation(input.masked, 0, Curve.generator(), 1, jointKey);
        _isMultiple(check, pair, base, jointKey);
        check.finish();
    }

    /// @notice Round 3: the blinded term is a multiple of P that the seat knows.
    function verifyBlind(bytes32 context, bytes calldata message, Point[] calldata hints, Ciphertext calldata pairs)
        external
        view
        returns (Ciphertext memory blinded)
    {
        Sigma.Check memory check = Sigma.begin(context, message, ElGamal.CIPHERTEXT_SIZE, 1, hints);
        blinded = ElGamal.decode(message);
        check.equation(blinded.ephemeral, 0, pairs.ephemeral);
        check.equation(blinded.masked, 0, pairs.masked);
        check.finish();
    }

    /// @notice Round 4: the share S is `ephemeral` times the secret of the seat's `key`.
    function verifyReveal(
        bytes32 context,
        bytes calldata message,
        Point[] calldata hints,
        Point calldata key,
        Point calldata ephemeral
    ) external view returns (Point memory share) {
        Sigma.Check memory check = Sigma.begin(context, message, Curve.POINT_SIZE, 1, hints);
        share = Curve.decode(message, 0);
        check.logarithm(key, 0);
        check.equation(share, 0, ephemeral);
        check.finish();
    }

    /// @dev target = w[0]·base + Enc(0; w[2])
    function _isMultiple(
        Sigma.Check memory check,
        Ciphertext memory target,
        Ciphertext memory base,
        Point memory jointKey
    ) private view {
        check.equation(target.ephemeral, 0, base.ephemeral, 2, Curve.generator());
        check.equation(target.masked, 0, base.masked, 2, jointKey);
    }
}
