import type { Bits } from '../../../core/bits/bits.js';
import { FALSE } from '../../../core/bits/concrete.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { binary, lanewise, mapLanes, readSource, readSources, withVex } from './operands.js';

type Shift = 'shl' | 'lshr' | 'ashr';

export const and = binary((a, b) => a.and(b));
export const or = binary((a, b) => a.or(b));
export const xor = binary((a, b) => a.xor(b));
export const andNot = binary((a, b) => withoutBits(b, a));

/** A value without its own bits is zero, even where those are undefined. */
function withoutBits(value: Bits, removed: Bits): Bits {
  return value === removed ? value.like(0) : removed.not().and(value);
}

/** Looks at the sign bit of each lane, or at every bit if there are no lanes. */
function test(width?: number): Semantics {
  const tested = (value: Bits): Bits => (width ? mapLanes(value, width, (lane) => lane.msb()) : value);
  return (m, operands) => {
    const [a, b] = readSources(m, operands, 2);
    const [zf, cf] = [a.and(b), withoutBits(b, a)].map((value) => tested(value).eq(0));
    m.setFlags({ zf, cf, of: FALSE, sf: FALSE, af: FALSE, pf: FALSE });
  };
}

function compare(width: number, relation: 'eq' | 'sgt'): Semantics {
  return lanewise(width, (a, b) => a[relation](b).sext(width));
}

/** One count for all lanes. It is not masked: an immediate counts with 8 bits, and a vector with its low 64. */
export function shift(how: Shift, width: number): Semantics {
  return (m, operands) => {
    const [value, count] = operands.slice(-2).map((operand) => readSource(m, operand));
    const amount = count.resize(64);
    m.write(
      operands[0],
      mapLanes(value, width, (lane) => lane[how](amount)),
    );
  };
}

export function shiftEach(how: Shift, width: number): Semantics {
  return lanewise(width, (lane, count) => lane[how](count));
}

export const LOGIC: SemanticsTable = {
  ...withVex({
    pand: and,
    andps: and,
    andpd: and,
    pandn: andNot,
    andnps: andNot,
    andnpd: andNot,
    por: or,
    orps: or,
    orpd: or,
    pxor: xor,
    xorps: xor,
    xorpd: xor,
    ptest: test(),
    pcmpeqb: compare(8, 'eq'),
    pcmpeqw: compare(16, 'eq'),
    pcmpeqd: compare(32, 'eq'),
    pcmpeqq: compare(64, 'eq'),
    pcmpgtb: compare(8, 'sgt'),
    pcmpgtw: compare(16, 'sgt'),
    pcmpgtd: compare(32, 'sgt'),
    pcmpgtq: compare(64, 'sgt'),
    psllw: shift('shl', 16),
    pslld: shift('shl', 32),
    psllq: shift('shl', 64),
    psrlw: shift('lshr', 16),
    psrld: shift('lshr', 32),
    psrlq: shift('lshr', 64),
    psraw: shift('ashr', 16),
    psrad: shift('ashr', 32),
  }),
  vtestps: test(32),
  vtestpd: test(64),
  vpsllvd: shiftEach('shl', 32),
  vpsllvq: shiftEach('shl', 64),
  vpsrlvd: shiftEach('lshr', 32),
  vpsrlvq: shiftEach('lshr', 64),
  vpsravd: shiftEach('ashr', 32),
};
