import type { Bits } from '../../../core/bits/bits.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { binary, field, lanewise, mapLanes, ternary, unary } from '../vector/operands.js';
import { byImmediateOrVector, permute, shuffleFour } from '../vector/shuffles.js';
import { floatSized, sized } from './families.js';

function ofOneTable(width: number): Semantics {
  return binary((control, table) => permute(table, control, width));
}

function replacingIndexes(width: number): Semantics {
  return ternary((control, low, high) => permute(high.concat(low), control, width));
}

function replacingTable(width: number): Semantics {
  return ternary((low, control, high) => permute(high.concat(low), control, width));
}

function align(width: number): Semantics {
  return binary((high, low, count) => high.concat(low).extract((count * width) % low.width, low.width));
}

/** The lower half of the result is blocks of `a`, and the upper half blocks of `b`. */
function shuffleBlocks(a: Bits, b: Bits, immediate: number): Bits {
  const half = a.width / 256;
  return mapLanes(a, 128, (_, i) => (i < half ? a : b).extract(128 * field(immediate, i, half), 128));
}

/** Each byte of `starts` chooses eight bits in a row, which may wrap round. */
function multishift(starts: Bits, value: Bits): Bits {
  return mapLanes(starts, 8, (start) => value.low(8).concat(value).lshr(start.low(6)).low(8));
}

export function permutes(): SemanticsTable {
  const quadwords = byImmediateOrVector(
    unary((value, immediate) => mapLanes(value, 256, (half) => shuffleFour(half, immediate))),
    ofOneTable(64),
  );
  const blocks = binary(shuffleBlocks);
  return {
    ...sized('vperm*', 'bw', ofOneTable),
    vpermq: quadwords,
    vpermpd: quadwords,
    ...sized('vpermi2*', 'bwdq', replacingIndexes),
    ...floatSized('vpermi2*', replacingIndexes),
    ...sized('vpermt2*', 'bwdq', replacingTable),
    ...floatSized('vpermt2*', replacingTable),
    ...sized('valign*', 'dq', align),
    vshuff32x4: blocks,
    vshuff64x2: blocks,
    vshufi32x4: blocks,
    vshufi64x2: blocks,
    vpmultishiftqb: lanewise(64, multishift),
  };
}
