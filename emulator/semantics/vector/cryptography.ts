// AES, in the terms of FIPS 197, and carry-less multiplication. Byte 4c + r of a vector is row r of column c.
import type { Bits } from '../../../core/bits/bits.js';
import { join, pick } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import type { SemanticsTable } from '../../machine.js';
import { blockwise, field, mapLanes, unary, withVex } from './operands.js';

type Direction = 'encrypt' | 'decrypt';

const FIELD_POLYNOMIAL = 0x11b;
const MIXING_ROW: Record<Direction, readonly number[]> = { encrypt: [2, 3, 1, 1], decrypt: [14, 11, 13, 9] };

let sBoxes: Record<Direction, Bits[]> | undefined;

/** Of each byte in GF(2^8), and 0 for 0. The powers of 3 run through the whole field. */
export function fieldInverses(): number[] {
  const powers = [1];
  for (let power = 1; powers.length < 255; powers.push(power)) {
    power ^= (power << 1) ^ (power & 0x80 ? FIELD_POLYNOMIAL : 0);
  }
  return Array.from({ length: 256 }, (_, byte) => (byte === 0 ? 0 : powers[(255 - powers.indexOf(byte)) % 255]));
}

/** The S-box is the inverse followed by an affine map. */
function buildSBoxes(): Record<Direction, Bits[]> {
  const boxes: Record<Direction, Bits[]> = { encrypt: [], decrypt: [] };
  for (const [byte, inverse] of fieldInverses().entries()) {
    const spread = inverse ^ (inverse << 1) ^ (inverse << 2) ^ (inverse << 3) ^ (inverse << 4);
    const substitute = (spread ^ (spread >> 8) ^ 0x63) & 0xff;
    boxes.encrypt[byte] = constant(8, substitute);
    boxes.decrypt[substitute] = constant(8, byte);
  }
  return boxes;
}

function subBytes(state: Bits, direction: Direction): Bits {
  sBoxes ??= buildSBoxes();
  const box = sBoxes[direction];
  return mapLanes(state, 8, (byte) => pick(box, byte));
}

function shiftRows(state: Bits, direction: Direction): Bits {
  const stride = direction === 'encrypt' ? 5 : 13;
  return mapLanes(state, 8, (_, i) => state.extract(8 * ((i * stride) % 16), 8));
}

/** Multiplies in GF(2^8). */
export function times(byte: Bits, factor: number): Bits {
  if (factor === 1) return byte;
  const half = times(byte, factor >> 1);
  const even = half.shl(1).xor(half.msb().sext(8).and(FIELD_POLYNOMIAL));
  return factor & 1 ? even.xor(byte) : even;
}

export function xorAll(values: readonly Bits[]): Bits {
  return values.reduce((sum, value) => sum.xor(value));
}

function mixColumns(state: Bits, direction: Direction): Bits {
  return mapLanes(state, 32, (column) => {
    const bytes = column.lanes(8);
    return join(bytes.map((_, row) => xorAll(MIXING_ROW[direction].map((by, i) => times(bytes[(row + i) % 4], by)))));
  });
}

function substitute(state: Bits, direction: Direction): Bits {
  return subBytes(shiftRows(state, direction), direction);
}

function aeskeygenassist(key: Bits, roundConstant: number): Bits {
  return mapLanes(key, 64, (pair) => {
    const word = subBytes(pair.high(32), 'encrypt');
    return word.low(8).concat(word.high(24)).xor(roundConstant).concat(word);
  });
}

function pclmulqdq(a: Bits, b: Bits, immediate: number): Bits {
  const multiplicand = a.extract(64 * field(immediate, 0), 64).zext(128);
  const multiplier = b.extract(64 * field(immediate, 4), 64);
  return xorAll(multiplier.lanes(1).map((bit, i) => bit.sext(128).and(multiplicand.shl(i))));
}

export const CRYPTOGRAPHY: SemanticsTable = withVex({
  aesenc: blockwise((state, key) => mixColumns(substitute(state, 'encrypt'), 'encrypt').xor(key)),
  aesdec: blockwise((state, key) => mixColumns(substitute(state, 'decrypt'), 'decrypt').xor(key)),
  aesenclast: blockwise((state, key) => substitute(state, 'encrypt').xor(key)),
  aesdeclast: blockwise((state, key) => substitute(state, 'decrypt').xor(key)),
  aesimc: unary((key) => mixColumns(key, 'decrypt')),
  aeskeygenassist: unary(aeskeygenassist),
  pclmulqdq: blockwise(pclmulqdq),
});
