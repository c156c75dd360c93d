// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve, Point} from "../../../contracts/lib/Curve.sol";

/// Makes the library's functions callable.
contract CurveHarness {
    function generator() external pure returns (Point memory) {
        return Curve.generator();
    }

    function secondGenerator() external pure returns (Point memory) {
        return Curve.secondGenerator();
    }

    function add(Point calldata a, Point calldata b) external view returns (Point memory) {
        return Curve.add(a, b);
    }

    function addThree(Point calldata a, Point calldata b, Point calldata c) external view returns (Point memory) {
        return Curve.addThree(a, b, c);
    }

    function subtract(Point calldata a, Point calldata b) external view returns (Point memory) {
        return Curve.subtract(a, b);
    }

    function isOnCurve(Point calldata point) external pure returns (bool) {
        return Curve.isOnCurve(point);
    }

    function isProduct(Point calldata product, uint256 scalar, Point calldata base) external pure returns (bool) {
        return Curve.isProduct(product, scalar, base);
    }

    function isCombination(Point calldata sum, uint256 a, uint256 b, Point calldata base) external pure returns (bool) {
        return Curve.isCombination(sum, a, b, base);
    }

    function decode(bytes calldata data, uint256 offset) external view returns (Point memory) {
        return Curve.decode(data, offset);
    }

    function encode(Point calldata point) external pure returns (bytes memory) {
        return Curve.encode(point);
    }
}
