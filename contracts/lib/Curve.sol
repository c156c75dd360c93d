// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @notice A point of secp256k1. The identity is (0, 0), which is not on the curve.
struct Point {
    uint256 x;
    uint256 y;
}

/// @notice Arithmetic on secp256k1. It adds points, and checks a product that the caller supplies.
/// @dev Operands must be on the curve or the identity. Points from outside come in through
/// `decode` or `isProduct`, which see to that.
library Curve {
    uint256 internal constant FIELD = 2 ** 256 - 2 ** 32 - 977;
    uint256 internal constant ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141;
    uint256 internal constant POINT_SIZE = 33;

    error NotOnCurve();

    /// @notice G, the standard generator.
    function generator() internal pure returns (Point memory) {
        return Point({
            x: 0x79BE667EF9DCBBAC55A06295CE870B07029BFCDB2DCE28D959F2815B16F81798,
            y: 0x483ADA7726A3C4655DA4FBFC0E1108A8FD17B448A68554199C47D08FFB10D4B8
        });
    }

    /// @notice H, hashed to the curve from a label, so that nobody knows its logarithm.
    function secondGenerator() internal pure returns (Point memory) {
        return Point({
            x: 0x035B6E60DFA9A90BB061FC0558C9E873978A21E2DDC73FA5BA8B19D1B56AF6BF,
            y: 0xF1FFE04E5B286D49B1FA219BFDEE80D02BEEB22AD921D1EA19434BABFB9DEC36
        });
    }

    function isIdentity(Point memory point) internal pure returns (bool) {
        return point.x == 0 && point.y == 0;
    }

    function equals(Point memory a, Point memory b) internal pure returns (bool) {
        return a.x == b.x && a.y == b.y;
    }

    function isOnCurve(Point memory point) internal pure returns (bool) {
        return point.x < FIELD && point.y < FIELD && mulmod(point.y, point.y, FIELD) == _ySquared(point.x);
    }

    function add(Point memory a, Point memory b) internal view returns (Point memory sum) {
        if (isIdentity(a)) return b;
        if (isIdentity(b)) return a;
        uint256 rise;
        uint256 run;
        if (a.x != b.x) {
            (rise, run) = (_minus(b.y, a.y), _minus(b.x, a.x));
        } else if (a.y == b.y) {
            (rise, run) = (mulmod(3, mulmod(a.x, a.x, FIELD), FIELD), addmod(a.y, a.y, FIELD));
        } else {
            return sum;
        }
        return _addAlong(a, b, mulmod(rise, Math.invModPrime(run, FIELD), FIELD));
    }

    /// @dev An inversion is most of the cost of an addition, and here two additions share one.
    function addThree(Point memory a, Point memory b, Point memory c) internal view returns (Point memory) {
        (uint256 rise, uint256 run) = (_minus(b.y, a.y), _minus(b.x, a.x));
        uint256 runSquared = mulmod(run, run, FIELD);
        // The second addition's run, times runSquared.
        uint256 next = mulmod(addmod(addmod(a.x, b.x, FIELD), c.x, FIELD), runSquared, FIELD);
        next = _minus(next, mulmod(rise, rise, FIELD));
        if (run == 0 || next == 0 || isIdentity(a) || isIdentity(b) || isIdentity(c)) return add(add(a, b), c);

        uint256 inverse = Math.invModPrime(mulmod(run, next, FIELD), FIELD);
        Point memory ab = _addAlong(a, b, mulmod(rise, mulmod(inverse, next, FIELD), FIELD));
        inverse = mulmod(inverse, mulmod(run, runSquared, FIELD), FIELD);
        return _addAlong(ab, c, mulmod(_minus(c.y, ab.y), inverse, FIELD));
    }

    function subtract(Point memory a, Point memory b) internal view returns (Point memory) {
        return add(a, Point({x: b.x, y: _minus(0, b.y)}));
    }

    /// @notice Whether `product` is `scalar` times `base`. The scalar must be below the order.
    function isProduct(Point memory product, uint256 scalar, Point memory base) internal pure returns (bool) {
        if (scalar == 0 || isIdentity(base)) return isIdentity(product);
        return isCombination(product, 0, scalar, base);
    }

    /// @notice Whether `sum` is a·G + b·base, where b·base is not the identity. Scalars must be below the order.
    /// @dev `ecrecover` gives the address of (s·R - digest·G) / r, for the point R whose x is r. An address
    /// has 160 bits, so a false sum takes about 2^80 work to find. It gives zero for the identity, but also
    /// for an r or s that is out of range, so those are refused first.
    function isCombination(Point memory sum, uint256 a, uint256 b, Point memory base) internal pure returns (bool) {
        uint256 s = mulmod(b, base.x, ORDER);
        if (s == 0 || base.x >= ORDER) return false;
        bytes32 digest = bytes32(mulmod(ORDER - a, base.x, ORDER));
        address recovered = ecrecover(digest, base.y % 2 == 0 ? 27 : 28, bytes32(base.x), bytes32(s));
        if (recovered == address(0)) return isIdentity(sum);
        return recovered == address(uint160(uint256(keccak256(abi.encode(sum))))) && isOnCurve(sum);
    }

    /// @notice Reads the compressed point at `offset`. The identity has no encoding here.
    function decode(bytes calldata data, uint256 offset) internal view returns (Point memory point) {
        uint8 prefix = uint8(data[offset]);
        point.x = uint256(bytes32(data[offset + 1:offset + POINT_SIZE]));
        point.y = Math.modExp(_ySquared(point.x), (FIELD + 1) / 4, FIELD);
        if (point.y % 2 != prefix % 2) point.y = _minus(0, point.y);
        require((prefix == 2 || prefix == 3) && isOnCurve(point), NotOnCurve());
    }

    /// @notice The compressed form, for hashing. The identity is 33 zero bytes.
    function encode(Point memory point) internal pure returns (bytes memory) {
        uint8 prefix = isIdentity(point) ? 0 : point.y % 2 == 0 ? 2 : 3;
        return abi.encodePacked(prefix, point.x);
    }

    function _addAlong(Point memory a, Point memory b, uint256 slope) private pure returns (Point memory sum) {
        sum.x = _minus(mulmod(slope, slope, FIELD), addmod(a.x, b.x, FIELD));
        sum.y = _minus(mulmod(slope, _minus(a.x, sum.x), FIELD), a.y);
    }

    function _ySquared(uint256 x) private pure returns (uint256) {
        return addmod(mulmod(mulmod(x, x, FIELD), x, FIELD), 7, FIELD);
    }

    function _minus(uint256 a, uint256 b) private pure returns (uint256) {
        // b is a coordinate or a result modulo the field, so it is below FIELD.
        unchecked {
            return addmod(a, FIELD - b, FIELD);
        }
    }
}
