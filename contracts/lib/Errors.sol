// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

// The errors that more than one contract gives.

error NobodyTied();
error NotBoard();
error TooFewTied(uint256 unitsLeft);
error WrongOpening(uint256 seat);
error WrongPreimage();
error WrongSeed(uint256 seat);
