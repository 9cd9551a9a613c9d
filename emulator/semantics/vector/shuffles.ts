import type { Bits } from '../../../core/bits/bits.js';
import { join, pick } from '../../../core/bits/combine.js';
import type { Operands } from '../../instruction.js';
import type { Machine, Semantics, SemanticsTable } from '../../machine.js';
import {
  binary,
  blockWidth,
  blockwise,
  field,
  mapLanes,
  readSource,
  type Unary,
  unary,
  withVex,
  XMM0,
  zipLanes,
} from './operands.js';

/** Rearranges four lanes by the four fields of the immediate. */
export function shuffleFour(value: Bits, immediate: number): Bits {
  const lanes = value.lanes(value.width / 4);
  return join(lanes.map((_, i) => lanes[field(immediate, i, 2)]));
}

function eachBlock(operation: Unary): Semantics {
  return unary((value, immediate) => mapLanes(value, blockWidth(value), (block) => operation(block, immediate)));
}

function shufps(a: Bits, b: Bits, immediate: number): Bits {
  return shuffleFour(b, immediate).high(64).concat(shuffleFour(a, immediate).low(64));
}

function shufpd(a: Bits, b: Bits, immediate: number, block: number): Bits {
  return join([a, b].map((source, i) => source.extract(64 * field(immediate, 2 * block + i), 64)));
}

/** Each lane of `control` holds, from bit `low` upwards, the number of a lane of `value`. */
export function permute(value: Bits, control: Bits, width: number, low: number = 0): Bits {
  const lanes = value.lanes(width);
  return mapLanes(control, width, (index) => pick(lanes, index.extract(low, Math.log2(lanes.length))));
}

function pshufb(value: Bits, control: Bits): Bits {
  return zipLanes(permute(value, control, 8), control, 8, (byte, index) => index.msb().select(0, byte));
}

export function byImmediateOrVector(byImmediate: Semantics, byVector: Semantics): Semantics {
  return (m, operands) => (operands[2].kind === 'immediate' ? byImmediate : byVector)(m, operands);
}

function permuteBlocks(a: Bits, b: Bits, immediate: number): Bits {
  const blocks = [...a.lanes(128), ...b.lanes(128)];
  return mapLanes(a, 128, (block, i) => {
    const control = field(immediate, i, 4);
    return control & 8 ? block.like(0) : blocks[control & 3];
  });
}

function interleave(half: 'low' | 'high', width: number): Semantics {
  return blockwise((a, b) => {
    const size = a.width / 2;
    return zipLanes(a[half](size), b[half](size), width, (x, y) => y.concat(x));
  });
}

/** The MMX forms read only the half that they use from memory. */
function interleaveLow(width: number): Semantics {
  const narrow = binary((a, b) => zipLanes(a.low(32), b, width, (x, y) => y.concat(x)));
  const whole = interleave('low', width);
  return (m, operands) => (operands[1].width === 32 ? narrow : whole)(m, operands);
}

function duplicate(half: 'low' | 'high', width: number): Semantics {
  return (m, [target, source]) => {
    const value = readSource(m, source).zext(target.width);
    m.write(
      target,
      mapLanes(value, 2 * width, (pair) => pair[half](width).concat(pair[half](width))),
    );
  };
}

function blend(width: number): Semantics {
  return binary((a, b, immediate) => zipLanes(a, b, width, (x, y, i) => (field(immediate, i % 8) ? y : x)));
}

function blendBySigns(width: number): Semantics {
  return (m: Machine, operands: Operands) => {
    const sources = m.instruction.vex ? operands.slice(1) : [...operands, XMM0];
    const [a, b, mask] = sources.map((operand) => readSource(m, operand));
    const signs = mask.lanes(width).map((lane) => lane.msb());
    // A mask from a comparison of wider elements chooses those whole, which a proof can then recognise.
    const isShared = (size: number): boolean => signs.every((sign, i) => sign === signs[i - (i % (size / width))]);
    const size = [64, 32, 16].find((each) => each > width && isShared(each)) ?? width;
    m.write(
      operands[0],
      zipLanes(a, b, size, (x, y, i) => signs[(i * size) / width].select(y, x)),
    );
  };
}

function palignr(high: Bits, low: Bits, bytes: number): Bits {
  return high
    .concat(low)
    .lshr(8 * bytes)
    .low(low.width);
}

export const SHUFFLES: SemanticsTable = {
  ...withVex({
    pshufd: eachBlock(shuffleFour),
    pshuflw: eachBlock((block, immediate) => block.insert(0, shuffleFour(block.low(64), immediate))),
    pshufhw: eachBlock((block, immediate) => block.insert(64, shuffleFour(block.high(64), immediate))),
    pshufb: blockwise(pshufb),
    shufps: blockwise(shufps),
    shufpd: blockwise(shufpd),
    palignr: blockwise(palignr),
    pslldq: eachBlock((block, bytes) => block.shl(8 * bytes)),
    psrldq: eachBlock((block, bytes) => block.lshr(8 * bytes)),
    punpcklbw: interleaveLow(8),
    punpcklwd: interleaveLow(16),
    punpckldq: interleaveLow(32),
    punpcklqdq: interleave('low', 64),
    unpcklps: interleave('low', 32),
    unpcklpd: interleave('low', 64),
    punpckhbw: interleave('high', 8),
    punpckhwd: interleave('high', 16),
    punpckhdq: interleave('high', 32),
    punpckhqdq: interleave('high', 64),
    unpckhps: interleave('high', 32),
    unpckhpd: interleave('high', 64),
    movsldup: duplicate('low', 32),
    movshdup: duplicate('high', 32),
    movddup: duplicate('low', 64),
    pblendw: blend(16),
    blendps: blend(32),
    blendpd: blend(64),
    pblendvb: blendBySigns(8),
    blendvps: blendBySigns(32),
    blendvpd: blendBySigns(64),
  }),
  pshufw: unary(shuffleFour),
  vpblendd: blend(32),
  vpermq: unary(shuffleFour),
  vpermpd: unary(shuffleFour),
  vpermd: binary((control, value) => permute(value, control, 32)),
  vpermps: binary((control, value) => permute(value, control, 32)),
  vperm2f128: binary(permuteBlocks),
  vperm2i128: binary(permuteBlocks),
  vpermilps: byImmediateOrVector(
    eachBlock(shuffleFour),
    blockwise((value, control) => permute(value, control, 32)),
  ),
  vpermilpd: byImmediateOrVector(
    unary((value, immediate) => mapLanes(value, 128, (block, i) => shufpd(block, block, immediate, i))),
    blockwise((value, control) => permute(value, control, 64, 1)),
  ),
};
