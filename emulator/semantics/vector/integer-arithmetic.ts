import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { binary, blockwise, field, horizontally, lanewise, mapLanes, unary, withVex } from './operands.js';

type LaneOperation = (a: Bits, b: Bits) => Bits;
type Extension = 'sext' | 'zext';

/** The nearest signed number of `width` bits to a wider signed one. */
export function saturateSigned(value: Bits, width: number): Bits {
  const narrow = value.low(width);
  const limit = value
    .msb()
    .sext(width)
    .xor(maskOf(width - 1));
  return narrow.sext(value.width).eq(value).select(narrow, limit);
}

/** The nearest unsigned number of `width` bits to a wider signed one. */
function saturateUnsigned(value: Bits, width: number): Bits {
  const fits = value.high(value.width - width).eq(0);
  return fits.select(value.low(width), value.msb().not().sext(width));
}

const add: LaneOperation = (a, b) => a.add(b);
const subtract: LaneOperation = (a, b) => a.sub(b);
const addSigned: LaneOperation = (a, b) => saturateSigned(a.sext(a.width + 1).add(b.sext(a.width + 1)), a.width);
const subtractSigned: LaneOperation = (a, b) => saturateSigned(a.sext(a.width + 1).sub(b.sext(a.width + 1)), a.width);
const addUnsigned: LaneOperation = (a, b) => a.add(b).ult(a).select(-1, a.add(b));
const subtractUnsigned: LaneOperation = (a, b) => a.ult(b).select(0, a.sub(b));
export const minSigned: LaneOperation = (a, b) => a.slt(b).select(a, b);
export const maxSigned: LaneOperation = (a, b) => a.slt(b).select(b, a);
export const minUnsigned: LaneOperation = (a, b) => a.ult(b).select(a, b);
export const maxUnsigned: LaneOperation = (a, b) => a.ult(b).select(b, a);
const applySign: LaneOperation = (a, b) => b.msb().select(a.neg(), b.eq(0).select(0, a));

function average(a: Bits, b: Bits): Bits {
  const wide = a.width + 1;
  return a.zext(wide).add(b.zext(wide)).add(1).high(a.width);
}

function product(a: Bits, b: Bits, how: Extension): Bits {
  return a[how](2 * a.width).mul(b[how](2 * a.width));
}

function pmaddwd(a: Bits, b: Bits): Bits {
  return product(a.low(16), b.low(16), 'sext').add(product(a.high(16), b.high(16), 'sext'));
}

function pmaddubsw(unsigned: Bits, signed: Bits): Bits {
  const [low, high] = [0, 8].map((at) => unsigned.extract(at, 8).zext(16).mul(signed.extract(at, 8).sext(16)));
  return addSigned(low, high);
}

/** The sum of the distances between corresponding bytes, in 16 bits. */
export function totalDistance(a: Bits, b: Bits): Bits {
  const others = b.lanes(8);
  const distances = a.lanes(8).map((x, i) => x.ult(others[i]).select(others[i].sub(x), x.sub(others[i])));
  return distances.map((distance) => distance.zext(16)).reduce(add);
}

function mpsadbw(a: Bits, b: Bits, immediate: number, block: number): Bits {
  const control = field(immediate, block, 3);
  const pattern = b.extract(32 * (control & 3), 32);
  return mapLanes(a, 16, (_, i) => totalDistance(a.extract(32 * (control >> 2) + 8 * i, 32), pattern));
}

/** The least word, and above it the index of its first occurrence. */
function phminposuw(value: Bits): Bits {
  const words = value.lanes(16);
  const first = words.map((word, i) => word.concat(constant(3, i))).reduce(minUnsigned);
  // The word is worked out apart from its index, so that a proof sees a plain minimum.
  return first.low(3).concat(words.reduce(minUnsigned)).zext(128);
}

export function absolute(width: number): Semantics {
  return unary((value) => mapLanes(value, width, (lane) => lane.msb().select(lane.neg(), lane)));
}

function horizontal(width: number, operation: LaneOperation): Semantics {
  return binary((a, b) => horizontally(a, b, width, operation));
}

function pack(width: number, saturate: (value: Bits, width: number) => Bits): Semantics {
  return blockwise((a, b) => join([...a.lanes(width), ...b.lanes(width)].map((lane) => saturate(lane, width / 2))));
}

export const INTEGER_ARITHMETIC: SemanticsTable = withVex({
  paddb: lanewise(8, add),
  paddw: lanewise(16, add),
  paddd: lanewise(32, add),
  paddq: lanewise(64, add),
  psubb: lanewise(8, subtract),
  psubw: lanewise(16, subtract),
  psubd: lanewise(32, subtract),
  psubq: lanewise(64, subtract),
  paddsb: lanewise(8, addSigned),
  paddsw: lanewise(16, addSigned),
  psubsb: lanewise(8, subtractSigned),
  psubsw: lanewise(16, subtractSigned),
  paddusb: lanewise(8, addUnsigned),
  paddusw: lanewise(16, addUnsigned),
  psubusb: lanewise(8, subtractUnsigned),
  psubusw: lanewise(16, subtractUnsigned),
  pavgb: lanewise(8, average),
  pavgw: lanewise(16, average),
  pminsb: lanewise(8, minSigned),
  pminsw: lanewise(16, minSigned),
  pminsd: lanewise(32, minSigned),
  pmaxsb: lanewise(8, maxSigned),
  pmaxsw: lanewise(16, maxSigned),
  pmaxsd: lanewise(32, maxSigned),
  pminub: lanewise(8, minUnsigned),
  pminuw: lanewise(16, minUnsigned),
  pminud: lanewise(32, minUnsigned),
  pmaxub: lanewise(8, maxUnsigned),
  pmaxuw: lanewise(16, maxUnsigned),
  pmaxud: lanewise(32, maxUnsigned),
  phminposuw: unary(phminposuw),
  pabsb: absolute(8),
  pabsw: absolute(16),
  pabsd: absolute(32),
  psignb: lanewise(8, applySign),
  psignw: lanewise(16, applySign),
  psignd: lanewise(32, applySign),
  pmullw: lanewise(16, (a, b) => a.mul(b)),
  pmulld: lanewise(32, (a, b) => a.mul(b)),
  pmulhw: lanewise(16, (a, b) => product(a, b, 'sext').high(16)),
  pmulhuw: lanewise(16, (a, b) => product(a, b, 'zext').high(16)),
  pmulhrsw: lanewise(16, (a, b) => product(a, b, 'sext').add(0x4000).extract(15, 16)),
  pmuldq: lanewise(64, (a, b) => product(a.low(32), b.low(32), 'sext')),
  pmuludq: lanewise(64, (a, b) => product(a.low(32), b.low(32), 'zext')),
  pmaddwd: lanewise(32, pmaddwd),
  pmaddubsw: lanewise(16, pmaddubsw),
  psadbw: lanewise(64, (a, b) => totalDistance(a, b).zext(64)),
  mpsadbw: blockwise(mpsadbw),
  phaddw: horizontal(16, add),
  phaddd: horizontal(32, add),
  phaddsw: horizontal(16, addSigned),
  phsubw: horizontal(16, subtract),
  phsubd: horizontal(32, subtract),
  phsubsw: horizontal(16, subtractSigned),
  packsswb: pack(16, saturateSigned),
  packssdw: pack(32, saturateSigned),
  packuswb: pack(16, saturateUnsigned),
  packusdw: pack(32, saturateUnsigned),
});
