import type { Shape, Term, TermOp } from '../term.js';
import * as arithmetic from './arithmetic.js';
import * as bitwise from './bitwise.js';
import * as boolean from './boolean.js';
import * as choice from './choice.js';
import * as compare from './compare.js';
import * as slices from './slices.js';

/**
 * Returns a term with the same value as the operation for every input, or undefined if it does not apply. It may count
 * on some operand not being a constant, and on a commutative operation having any constant last; not on other rules.
 */
type Rule = (shape: Shape) => Term | undefined;

const { oneBitOperation } = boolean;
const { intoConstantArms } = choice;
const { idleOperand, pieceByPiece, maskAsChoice, maskAsSlices, disjointAsSlices, chain } = bitwise;
const { linear, shiftAsSlices, divisionByPowerOfTwo, divisionOfMagnitudes } = arithmetic;
const { comparedWithItself, compareUnextended, constantOnTheRight } = compare;

/** Tried in order; the first that applies wins. */
export const RULES: Readonly<Record<TermOp, readonly Rule[]>> = {
  constant: [],
  variable: [],
  extract: [
    slices.sliceOfSlice,
    slices.sliceOfConcat,
    slices.sliceOfExtension,
    slices.sliceOfOperation,
    slices.sliceOfChoice,
  ],
  concat: [slices.leanRight, slices.joinNeighbours, slices.signCopiesAbove],
  sext: [slices.extendOnce, slices.extendKnownSign, intoConstantArms],
  not: [bitwise.doubleNegation, intoConstantArms],
  and: [
    idleOperand,
    boolean.conjunction,
    boolean.rejoinedPaths,
    boolean.strictOrder,
    compare.equalHalves,
    intoConstantArms,
    maskAsSlices,
    pieceByPiece,
    maskAsChoice,
    bitwise.maskedByOneBit,
    chain,
  ],
  or: [
    idleOperand,
    oneBitOperation,
    intoConstantArms,
    maskAsSlices,
    disjointAsSlices,
    pieceByPiece,
    maskAsChoice,
    chain,
  ],
  xor: [idleOperand, bitwise.negationOutOfXor, intoConstantArms, disjointAsSlices, pieceByPiece, maskAsChoice, chain],
  add: [oneBitOperation, intoConstantArms, linear],
  sub: [oneBitOperation, intoConstantArms, linear],
  mul: [oneBitOperation, intoConstantArms, linear, arithmetic.unpaddedProduct, chain],
  udiv: [divisionByPowerOfTwo, intoConstantArms, arithmetic.narrowUnsignedDivision],
  urem: [divisionByPowerOfTwo, intoConstantArms, arithmetic.smallDividend, arithmetic.narrowUnsignedDivision],
  sdiv: [intoConstantArms, divisionOfMagnitudes, arithmetic.narrowSignedDivision],
  srem: [intoConstantArms, divisionOfMagnitudes, arithmetic.narrowSignedDivision],
  shl: [shiftAsSlices, intoConstantArms],
  lshr: [shiftAsSlices, intoConstantArms],
  ashr: [shiftAsSlices, intoConstantArms],
  popcount: [intoConstantArms],
  clz: [intoConstantArms],
  ctz: [intoConstantArms],
  eq: [
    comparedWithItself,
    oneBitOperation,
    intoConstantArms,
    compare.equalPieces,
    compareUnextended,
    compare.equalToConstant,
    compare.equalToOwnLowPart,
    compare.quotientFits,
    compare.boundBeforeScaling,
    compare.linearEquation,
  ],
  ult: [
    comparedWithItself,
    oneBitOperation,
    intoConstantArms,
    constantOnTheRight,
    compare.orderByDistance,
    compare.orderOfLowPieces,
    compareUnextended,
    compare.boundBeforeScaling,
    compare.orderAsEquality,
  ],
  slt: [
    comparedWithItself,
    oneBitOperation,
    intoConstantArms,
    constantOnTheRight,
    compare.signTest,
    compare.orderOfNaturals,
    compareUnextended,
  ],
  ite: [
    choice.sameArms,
    choice.negatedCondition,
    choice.repeatedCondition,
    choice.choiceOfConditions,
    choice.choiceAsExtension,
    choice.choiceOfEquals,
    choice.sharedPiece,
    choice.sharedExtension,
    choice.minOrMax,
  ],
};
