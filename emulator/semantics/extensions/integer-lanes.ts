// The integer arithmetic and logic that AVX-512 adds.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import {
  absolute,
  maxSigned,
  maxUnsigned,
  minSigned,
  minUnsigned,
  totalDistance,
} from '../vector/integer-arithmetic.js';
import { and, andNot, or, shift, shiftEach, xor } from '../vector/logic.js';
import {
  binary,
  blockwise,
  lanewise,
  lanewiseOfThree,
  mapLanes,
  ternary,
  unary,
  zipLanes,
} from '../vector/operands.js';
import { shuffleFour } from '../vector/shuffles.js';
import { sized } from './families.js';

/**
 * The function with this truth table, in which the first input is the highest bit of a row's number. An input that it
 * does not depend on is left out, so that it may be undefined.
 */
function byTruthTable(table: number, [first, ...rest]: readonly Bits[], zero: Bits): Bits {
  if (!first) return table ? zero.not() : zero;
  const rows = 1 << rest.length;
  const ones = (1 << rows) - 1;
  const [whenClear, whenSet] = [table & ones, table >> rows];
  const of = (half: number): Bits => byTruthTable(half, rest, zero);
  if (whenClear === whenSet) return of(whenClear);
  if (whenClear === (whenSet ^ ones)) return first.xor(of(whenClear));
  if (whenSet === ones) return first.or(of(whenClear));
  if (whenClear === ones) return first.not().or(of(whenSet));
  return first.and(of(whenSet)).or(first.not().and(of(whenClear)));
}

/** Shifts one lane, taking in the bits of another. The count wraps at the width. */
type Funnel = (lane: Bits, other: Bits, count: Bits) => Bits;

const wrapped = (count: Bits, { width }: Bits): Bits => count.low(Math.log2(width));
const left: Funnel = (lane, other, count) => lane.concat(other).shl(wrapped(count, lane)).high(lane.width);
const right: Funnel = (lane, other, count) => other.concat(lane).lshr(wrapped(count, lane)).low(lane.width);

function funnels(rotation: string, doubleShift: string, funnel: Funnel): SemanticsTable {
  return {
    ...sized(`${rotation}*`, 'dq', (width) =>
      unary((value, count) => mapLanes(value, width, (x) => funnel(x, x, x.like(count)))),
    ),
    ...sized(`${rotation}v*`, 'dq', (width) => lanewise(width, (x, count) => funnel(x, x, count))),
    ...sized(`${doubleShift}*`, 'wdq', (width) =>
      binary((a, b, count) => zipLanes(a, b, width, (x, y) => funnel(x, y, x.like(count)))),
    ),
    ...sized(`${doubleShift}v*`, 'wdq', (width) => lanewiseOfThree(width, funnel)),
  };
}

function counting(op: 'clz' | 'popcount'): (width: number) => Semantics {
  return (width) => unary((value) => mapLanes(value, width, (lane) => lane.unary(op)));
}

/** Each lane gets a bit for each lower lane that equals it. */
function conflict(width: number): Semantics {
  return unary((value) => {
    const lanes = value.lanes(width);
    return join(
      lanes.map((lane, i) =>
        i === 0 ? lane.like(0) : join(lanes.slice(0, i).map((lower) => lower.eq(lane))).zext(width),
      ),
    );
  });
}

function dbpsadbw(a: Bits, b: Bits, immediate: number): Bits {
  return zipLanes(a, shuffleFour(b, immediate), 64, (x, y) =>
    mapLanes(x, 16, (_, i) => totalDistance(x.extract(32 * (i >> 1), 32), y.extract(8 * i, 32))),
  );
}

export function integerLanes(): SemanticsTable {
  return {
    ...sized('vpand*', 'dq', () => and),
    ...sized('vpandn*', 'dq', () => andNot),
    ...sized('vpor*', 'dq', () => or),
    ...sized('vpxor*', 'dq', () => xor),
    ...sized('vpternlog*', 'dq', () => ternary((a, b, c, table) => byTruthTable(table, [a, b, c], a.like(0)))),
    vpsraq: shift('ashr', 64),
    vpsllvw: shiftEach('shl', 16),
    vpsrlvw: shiftEach('lshr', 16),
    ...sized('vpsrav*', 'wq', (width) => shiftEach('ashr', width)),
    ...funnels('vprol', 'vpshld', left),
    ...funnels('vpror', 'vpshrd', right),
    vpminsq: lanewise(64, minSigned),
    vpmaxsq: lanewise(64, maxSigned),
    vpminuq: lanewise(64, minUnsigned),
    vpmaxuq: lanewise(64, maxUnsigned),
    vpabsq: absolute(64),
    vpmullq: lanewise(64, (a, b) => a.mul(b)),
    ...sized('vplzcnt*', 'dq', counting('clz')),
    ...sized('vpopcnt*', 'bwdq', counting('popcount')),
    ...sized('vpconflict*', 'dq', conflict),
    vdbpsadbw: blockwise(dbpsadbw),
  };
}
