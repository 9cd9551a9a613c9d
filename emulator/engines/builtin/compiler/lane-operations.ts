// One operation on all the lanes of a vector. A value may be narrower than its lane, and then has zeros above it.
import { maskOf } from '../../../../core/bits/operations.js';
import type { Limbs } from '../../../../core/wasm/limbs.js';
import type { Kernel, Word } from '../../../../core/wasm/words.js';
import { narrowed } from './gather.js';
import { lanewise, shiftLanes, shuffle, splat, whole } from './instructions.js';
import { CHUNK, type Traced } from './traced.js';

/** What it needs of the vectoriser. */
interface Operands {
  kernel: Kernel;
  limbs(value: Traced): Limbs;
  chunk(value: Traced): Word;
  pack(lanes: readonly Traced[]): Word;
  masks(lanes: readonly Traced[]): Word;
}

const SINGLES_SPREAD = [0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15];

class Lanes {
  private readonly first: Traced;
  /** Of a lane. */
  private readonly width: number;

  constructor(
    private readonly operands: Operands,
    private readonly lanes: readonly Traced[],
  ) {
    [this.first] = lanes;
    this.width = CHUNK / lanes.length;
  }

  /** Of a condition. */
  masks(): Word | undefined {
    const { op, args } = this.first;
    const { width } = this;
    switch (op) {
      case 'not':
      case 'and':
      case 'or':
      case 'xor':
        return whole(op, ...args.map((_, i) => this.mask(i)));
      case 'ite':
        return whole('select', this.mask(1), this.mask(2), this.mask(0));
      case 'eq':
      case 'feq':
        return op === 'feq' && args[0].width !== width ? undefined : lanewise(op, width, this.arg(0), this.arg(1));
      case 'slt':
        return lanewise(
          'slt',
          width,
          ...[0, 1].map((i) => shiftLanes('shl', width, this.arg(i), width - args[i].width)),
        );
      case 'ult': {
        const top = this.constant(1n << BigInt(width - 1));
        return lanewise(
          'slt',
          width,
          ...[0, 1].map((i) => (args[i].width < width ? this.arg(i) : whole('xor', this.arg(i), top))),
        );
      }
      default:
        return undefined;
    }
  }

  values(): Word | undefined {
    const { op, args, offset, width: size } = this.first;
    const { width } = this;
    const masks = size === 1 ? this.masks() : undefined;
    if (masks) return this.trim(masks);
    switch (op) {
      case 'not':
        return this.trim(whole(op, this.arg(0)));
      case 'and':
      case 'or':
      case 'xor':
        return whole(op, this.arg(0), this.arg(1));
      case 'add':
      case 'sub':
      case 'mul':
        return this.trim(lanewise(op, width, this.arg(0), this.arg(1)));
      case 'ite':
        return whole('select', this.arg(1), this.arg(2), this.mask(0));
      case 'extract': {
        const lowered = shiftLanes('lshr', width, this.arg(0), offset);
        return offset + size === args[0].width ? lowered : this.trim(lowered);
      }
      case 'sext':
        return this.trim(args[0].width === 1 ? this.mask(0) : this.signed(0));
      case 'concat':
        return this.concatenated();
      case 'shl':
      case 'lshr':
      case 'ashr':
        return this.shifted(op);
      case 'pick':
        return this.picked();
      case 'fadd':
      case 'fsub':
      case 'fmul':
      case 'fdiv':
      case 'fsqrt':
        return size === width ? lanewise(op, width, ...args.map((_, i) => this.arg(i))) : undefined;
      case 'promote':
        return whole(op, narrowed(this.arg(0), this.arg(0), 32));
      case 'demote':
        return shuffle(whole(op, this.arg(0)), whole(op, this.arg(0)), SINGLES_SPREAD);
      default:
        return undefined;
    }
  }

  private column(index: number): Traced[] {
    return this.lanes.map(({ args }) => args[index]);
  }

  private arg(index: number): Word {
    return this.operands.pack(this.column(index));
  }

  private mask(index: number): Word {
    return this.operands.masks(this.column(index));
  }

  private isShared(index: number): boolean {
    return this.lanes.every(({ args }) => args[index] === this.first.args[index]);
  }

  private constant(value: bigint, width: number = this.width): Word {
    return splat(this.operands.kernel.of(value), width);
  }

  private trim(word: Word): Word {
    return this.first.width === this.width ? word : whole('and', word, this.constant(maskOf(this.first.width)));
  }

  private signed(index: number): Word {
    const spare = this.width - this.first.args[index].width;
    return shiftLanes('ashr', this.width, shiftLanes('shl', this.width, this.arg(index), spare), spare);
  }

  private concatenated(): Word {
    const placed: Word[] = [];
    let low = 0;
    for (const [index, { width }] of this.first.args.entries()) {
      if (this.column(index).some(({ known }) => known !== 0n))
        placed.push(shiftLanes('shl', this.width, this.arg(index), low));
      low += width;
    }
    return placed.reduce((all, part) => whole('or', all, part));
  }

  private shifted(op: 'shl' | 'lshr' | 'ashr'): Word | undefined {
    if (!this.isShared(1)) return undefined;
    const { width } = this;
    const [count] = this.operands.limbs(this.first.args[1]);
    const isWithin = count.ult(this.first.width);
    if (op === 'ashr') return this.trim(shiftLanes(op, width, this.signed(0), isWithin.select(count, width - 1)));
    const moved = this.trim(shiftLanes(op, width, this.arg(0), count));
    return isWithin.known === 1n ? moved : whole('and', moved, splat(count.kernel.of(0).sub(isWithin), width));
  }

  /** A swizzle gives zero for an index past its 16 bytes, so a longer table is looked up a chunk at a time. */
  private picked(): Word | undefined {
    const { graph, width: size, args } = this.first;
    const total = size * (args.length - 1);
    if (size % 8 !== 0 || total > 8 * 256 || args.some((_, i) => i > 0 && !this.isShared(i))) return undefined;
    const spread = maskOf(size) / 0xffn;
    const scaled =
      size === 8 ? this.arg(0) : lanewise('mul', this.width, this.arg(0), this.constant(BigInt(size / 8) * spread));
    const indexes =
      size === 8 ? scaled : lanewise('add', 8, scaled, this.constant(0x0706_0504_0302_0100n & maskOf(size)));
    const table = graph.join(args.slice(1)).zext(Math.ceil(total / CHUNK) * CHUNK);
    const found = (table.lanes(CHUNK) as Traced[]).map((chunk, i) => {
      const within = i === 0 ? indexes : lanewise('sub', 8, indexes, this.constant(BigInt(16 * i), 8));
      return whole('swizzle', this.operands.chunk(chunk), within);
    });
    return this.trim(found.reduce((all, part) => whole('or', all, part)));
  }
}

/** Nothing if WebAssembly has no way to do it. */
export function laneOperation(
  operands: Operands,
  form: 'values' | 'masks',
  lanes: readonly Traced[],
): Word | undefined {
  return new Lanes(operands, lanes)[form]();
}
