// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve, Point} from "./Curve.sol";

/// @notice `Enc(m; r)` under the key X: r·G, and m·G + r·X.
struct Ciphertext {
    Point ephemeral;
    Point masked;
}

/// @notice ElGamal in the exponent, where adding ciphertexts adds their plaintexts.
library ElGamal {
    using Curve for Point;

    uint256 internal constant CIPHERTEXT_SIZE = 66;

    function add(Ciphertext memory a, Ciphertext memory b) internal view returns (Ciphertext memory) {
        return Ciphertext({ephemeral: a.ephemeral.add(b.ephemeral), masked: a.masked.add(b.masked)});
    }

    function subtract(Ciphertext memory a, Ciphertext memory b) internal view returns (Ciphertext memory) {
        return Ciphertext({ephemeral: a.ephemeral.subtract(b.ephemeral), masked: a.masked.subtract(b.masked)});
    }

    /// @notice By doubling and adding, so it is for small factors only.
    function times(Ciphertext memory self, uint8 factor) internal view returns (Ciphertext memory product) {
        for (; factor != 0; factor /= 2) {
            if (factor % 2 == 1) product = add(product, self);
            if (factor > 1) self = add(self, self);
        }
    }

    /// @notice The ciphertext less `Enc(1; 0)`.
    function minusOne(Ciphertext memory self) internal view returns (Ciphertext memory) {
        return Ciphertext({ephemeral: self.ephemeral, masked: self.masked.subtract(Curve.generator())});
    }

    /// @notice Whether the ciphertext is `Enc(bit; randomness)` under `key`.
    function opensTo(Ciphertext memory self, Point memory key, bool bit, uint256 randomness)
        internal
        view
        returns (bool)
    {
        Point memory mask = bit ? self.masked.subtract(Curve.generator()) : self.masked;
        return randomness < Curve.ORDER && self.ephemeral.isProduct(randomness, Curve.generator())
            && mask.isProduct(randomness, key);
    }

    /// @notice Reads the two compressed points that `data` begins with.
    function decode(bytes calldata data) internal view returns (Ciphertext memory) {
        return Ciphertext({ephemeral: Curve.decode(data, 0), masked: Curve.decode(data, Curve.POINT_SIZE)});
    }

    function encode(Ciphertext memory self) internal pure returns (bytes memory) {
        return bytes.concat(self.ephemeral.encode(), self.masked.encode());
    }
}
