// WebAssembly's vector, float and memory instructions, as words.
import { Bytes, Op } from '../../../../core/wasm/binary.js';
import type { Kernel, Word } from '../../../../core/wasm/words.js';
import { CHUNK, type FloatOp } from './traced.js';

/** By the width of a lane: 8, 16, 32 and 64. */
const BY_LANE = {
  splat: [15, 16, 17, 18],
  extract: [22, 25, 27, 29],
  replace: [23, 26, 28, 30],
  eq: [35, 45, 55, 214],
  slt: [37, 47, 57, 216],
  bitmask: [100, 132, 164, 196],
  shl: [107, 139, 171, 203],
  ashr: [108, 140, 172, 204],
  lshr: [109, 141, 173, 205],
  add: [110, 142, 174, 206],
  sub: [113, 145, 177, 209],
  mul: [-1, 149, 181, 213],
  feq: [-1, -1, 65, 71],
  fsqrt: [-1, -1, 227, 239],
  fadd: [-1, -1, 228, 240],
  fsub: [-1, -1, 229, 241],
  fmul: [-1, -1, 230, 242],
  fdiv: [-1, -1, 231, 243],
} as const;
const WHOLE = { swizzle: 14, not: 77, and: 78, or: 80, xor: 81, select: 82, demote: 94, promote: 95 } as const;
const [LOAD, STORE, CONSTANT, SHUFFLE, ANY_TRUE] = [0, 11, 12, 13, 83];

export type LaneOp = keyof typeof BY_LANE;

function simd(opcode: number, ...immediates: readonly number[]): number[] {
  return [...new Bytes().put(0xfd).unsigned(opcode).bytes, ...immediates];
}

function byLane(op: LaneOp, width: number, ...immediates: number[]): number[] {
  return simd(BY_LANE[op][Math.log2(width) - 3], ...immediates);
}

function vector(args: readonly Word[], code: number[]): Word {
  return args[0].kernel.raw(
    args,
    args.map((_, i) => (i === args.length - 1 ? code : [])),
    CHUNK,
  );
}

export function lanewise(op: LaneOp, width: number, ...args: Word[]): Word {
  return vector(args, byLane(op, width));
}

/** `select` takes its mask last. */
export function whole(op: keyof typeof WHOLE, ...args: Word[]): Word {
  return vector(args, simd(WHOLE[op]));
}

/** The count is taken modulo the width. */
export function shiftLanes(op: 'shl' | 'lshr' | 'ashr', width: number, value: Word, count: Word | number): Word {
  return count === 0 ? value : vector([value, value.kernel.of(count)], [Op.narrow, ...byLane(op, width)]);
}

export function vectorConstant(kernel: Kernel, value: bigint): Word {
  const bytes = Array.from({ length: 16 }, (_, i) => Number((value >> BigInt(8 * i)) & 0xffn));
  return kernel.raw([], [simd(CONSTANT, ...bytes)], CHUNK);
}

export function splat(value: Word, width: number): Word {
  if (value.known === undefined)
    return vector([value], [...(width < 64 ? [Op.narrow] : []), ...byLane('splat', width)]);
  const ones = ((1n << BigInt(CHUNK)) - 1n) / ((1n << BigInt(width)) - 1n);
  return vectorConstant(value.kernel, BigInt.asUintN(width, value.known) * ones);
}

export function laneOf(from: Word, width: number, index: number): Word {
  return from.kernel.raw([from], [[...byLane('extract', width, index), ...(width < 64 ? [Op.widen] : [])]], width);
}

export function withLane(into: Word, width: number, index: number, value: Word): Word {
  return vector([into, value], [...(width < 64 ? [Op.narrow] : []), ...byLane('replace', width, index)]);
}

/** The bytes of `b` are numbered from 16. */
export function shuffle(a: Word, b: Word, bytes: readonly number[]): Word {
  return bytes.every((byte, i) => byte === i) ? a : vector([a, b], simd(SHUFFLE, ...bytes));
}

export function signsOf(value: Word, width: number): Word {
  return value.kernel.raw([value], [[...byLane('bitmask', width), Op.widen]], CHUNK / width);
}

export function isNotZero(value: Word): Word {
  return value.kernel.raw([value], [[...simd(ANY_TRUE), Op.widenSigned]], 1);
}

/** For singles and for doubles. */
const SCALAR_FLOATS: Readonly<Record<FloatOp, readonly [number, number]>> = {
  feq: [0x5b, 0x61],
  fsqrt: [0x91, 0x9f],
  fadd: [0x92, 0xa0],
  fsub: [0x93, 0xa1],
  fmul: [0x94, 0xa2],
  fdiv: [0x95, 0xa3],
  promote: [0xbb, -1],
  demote: [-1, 0xb6],
};

export function isFloatOp(op: string): op is FloatOp {
  return op in SCALAR_FLOATS;
}

export function scalarFloat(op: FloatOp, from: number, to: number, args: readonly Word[]): Word {
  const asFloat = from === 32 ? [Op.narrow, 0xbe] : [0xbf];
  const asBits = to === 1 ? [Op.widenSigned] : to === 32 ? [0xbc, Op.widen] : [0xbd];
  const code = args.map((_, i) =>
    i < args.length - 1 ? asFloat : [...asFloat, SCALAR_FLOATS[op][from / 32 - 1], ...asBits],
  );
  return args[0].kernel.raw(args, code, to);
}

const LOADS: Readonly<Record<number, number[]>> = { 8: [0x31], 16: [0x33], 32: [0x35], 64: [Op.load], 128: simd(LOAD) };
const STORES: Readonly<Record<number, number[]>> = {
  8: [0x3c],
  16: [0x3d],
  32: [0x3e],
  64: [Op.store],
  128: simd(STORE),
};

/** What is at this place when the word is first needed. */
export function loaded(base: Word, offset: number, width: number): Word {
  return base.kernel.raw([base], [new Bytes().put(Op.narrow, ...LOADS[width], 0).unsigned(offset).bytes], width);
}

export function storeInstruction(offset: number, width: number): Bytes {
  return new Bytes().put(...STORES[width], 0).unsigned(offset);
}
