// Values that record how they were computed. Equal ones are one object, and constants are folded.
import { Bits } from '../../../../core/bits/bits.js';
import {
  applyBinary,
  applyComparison,
  applyUnary,
  type BinaryOp,
  type Comparison,
  maskOf,
  type UnaryOp,
} from '../../../../core/bits/operations.js';

/** The host's own arithmetic, on bit patterns of 32 or 64 bits, rounding to nearest. */
export type FloatOp = 'fadd' | 'fsub' | 'fmul' | 'fdiv' | 'fsqrt' | 'feq' | 'promote' | 'demote';
/** A `sealed` value is its argument, hidden from simplification. The arguments of `concat` are lowest first. */
type Structure = 'extract' | 'concat' | 'sext' | 'ite' | 'pick' | 'sealed';
type Leaf = 'constant' | 'input' | 'arbitrary';
export type TracedOp = UnaryOp | BinaryOp | Comparison | FloatOp | Structure | Leaf;

/** The width of WebAssembly's vectors. */
export const CHUNK = 128;
const BITWISE: ReadonlySet<TracedOp> = new Set(['and', 'or', 'xor', 'not', 'ite']);
const UNCHANGED_BY_ZERO: ReadonlySet<BinaryOp> = new Set(['add', 'sub', 'or', 'xor', 'shl', 'lshr', 'ashr']);
const COMMUTATIVE: ReadonlySet<BinaryOp> = new Set(['add', 'mul', 'and', 'or', 'xor']);

export class Graph {
  size = 0;
  private readonly nodes = new Map<string, Traced>();

  constant(width: number, value: bigint): Traced {
    return this.intern(`${width} ${value}`, 'constant', width, [], 0, value);
  }

  /** A new value, which is at most a word or else a chunk. */
  leaf(op: 'input' | 'arbitrary', width: number): Traced {
    return new Traced(this, this.size++, op, width, [], 0, undefined);
  }

  make(op: TracedOp, width: number, args: readonly Traced[], offset: number = 0): Traced {
    let key = `${op} ${width} ${offset}`;
    for (const { id } of args) key += ` ${id}`;
    return this.intern(key, op, width, args, offset, undefined);
  }

  adopt(bits: Bits): Traced {
    return bits instanceof Traced ? bits : this.constant(bits.width, bits.known as bigint);
  }

  /** The pieces side by side, lowest first. */
  join(pieces: readonly Traced[]): Traced {
    const parts: Traced[] = [];
    for (const part of pieces.flatMap((piece) => piece.parts)) {
      const both = parts.length > 0 ? merged(parts[parts.length - 1], part) : undefined;
      if (both) parts[parts.length - 1] = both;
      else parts.push(part);
    }
    const width = parts.reduce((sum, part) => sum + part.width, 0);
    return parts.length === 1 ? parts[0] : this.make('concat', width, parts);
  }

  private intern(
    key: string,
    op: TracedOp,
    width: number,
    args: readonly Traced[],
    offset: number,
    known?: bigint,
  ): Traced {
    let node = this.nodes.get(key);
    if (!node) {
      node = new Traced(this, this.size++, op, width, args, offset, known);
      this.nodes.set(key, node);
    }
    return node;
  }
}

function merged(low: Traced, high: Traced): Traced | undefined {
  const width = low.width + high.width;
  if (low.known !== undefined && high.known !== undefined) {
    return low.graph.constant(width, (high.known << BigInt(low.width)) | low.known);
  }
  const adjoin = low.op === 'extract' && high.op === 'extract' && low.offset + low.width === high.offset;
  return adjoin && low.args[0] === high.args[0] ? low.args[0].extract(low.offset, width) : undefined;
}

export class Traced extends Bits {
  /** Whether a vector goes into it. */
  readonly fromVector: boolean;
  /** Whether an `arbitrary` value does. */
  readonly isDoubtful: boolean;

  constructor(
    readonly graph: Graph,
    /** Greater than those of its arguments. */
    readonly id: number,
    readonly op: TracedOp,
    readonly width: number,
    readonly args: readonly Traced[],
    /** The lowest bit that an `extract` takes. */
    readonly offset: number,
    readonly known: bigint | undefined,
  ) {
    super();
    this.fromVector = op === 'input' || op === 'sealed' ? width === CHUNK : args.some((arg) => arg.fromVector);
    this.isDoubtful = op === 'arbitrary' || args.some((arg) => arg.isDoubtful);
  }

  get parts(): readonly Traced[] {
    return this.op === 'concat' ? this.args : [this];
  }

  /** Whether it is computed as a whole vector, from which lanes are then taken. */
  get isChunk(): boolean {
    const { op } = this;
    return this.width === CHUNK && this.fromVector && (op === 'input' || op === 'sealed' || BITWISE.has(op));
  }

  lift(width: number, value: bigint): Traced {
    return this.graph.constant(width, value);
  }

  unary(op: UnaryOp): Traced {
    const { graph, width, known } = this;
    if (known !== undefined) return this.lift(width, applyUnary(op, known, width));
    if (op === 'not' && this.op === 'not') return this.args[0];
    return op === 'not' && this.isManyChunks ? this.eachChunk([], (a) => a.unary(op)) : graph.make(op, width, [this]);
  }

  binary(op: BinaryOp, other: Bits): Traced {
    const { graph, width, known } = this;
    const b = graph.adopt(other);
    if (known !== undefined && b.known !== undefined) return this.lift(width, applyBinary(op, known, b.known, width));
    if (known !== undefined && COMMUTATIVE.has(op)) return b.binary(op, this);
    if (b.known === 0n && UNCHANGED_BY_ZERO.has(op)) return this;
    if (b.known === 0n && (op === 'and' || op === 'mul')) return b;
    if (b.known === maskOf(width) && (op === 'and' || op === 'or')) return op === 'and' ? this : b;
    if (b === this && (op === 'and' || op === 'or')) return this;
    if (b === this && (op === 'xor' || op === 'sub')) return this.lift(width, 0n);
    if (b.known !== undefined && (op === 'shl' || op === 'lshr') && (width > 64 || b.known >= width)) {
      if (b.known >= width) return this.lift(width, 0n);
      const count = Number(b.known);
      const zeros = this.lift(count, 0n);
      return graph.join(
        op === 'shl' ? [zeros, this.extract(0, width - count)] : [this.extract(count, width - count), zeros],
      );
    }
    if (BITWISE.has(op) && this.isManyChunks) return this.eachChunk([b], (x, y) => x.binary(op, y));
    // Exception flags are gathered a lane at a time, and each flag is best kept apart.
    if ((op === 'or' || op === 'and') && width < 8 && this.op === 'concat' && b.op === 'concat') {
      return graph.join(Array.from({ length: width }, (_, i) => this.extract(i, 1).binary(op, b.extract(i, 1))));
    }
    return graph.make(op, width, [this, b]);
  }

  compare(op: Comparison, other: Bits): Traced {
    const b = this.graph.adopt(other);
    if (b === this) return this.lift(1, BigInt(op === 'eq'));
    if (this.known === undefined || b.known === undefined) return this.graph.make(op, 1, [this, b]);
    return this.lift(1, BigInt(applyComparison(op, this.known, b.known, this.width)));
  }

  extract(low: number, width: number): Traced {
    const { graph, op, args, known } = this;
    if (width === this.width) return this;
    if (known !== undefined) return this.lift(width, (known >> BigInt(low)) & maskOf(width));
    if (op === 'extract') return args[0].extract(this.offset + low, width);
    if (op === 'sext' && low + width <= args[0].width) return args[0].extract(low, width);
    if (op !== 'concat') return graph.make('extract', width, [this], low);
    const pieces: Traced[] = [];
    let start = 0;
    for (const part of args) {
      const [from, to] = [Math.max(low, start), Math.min(low + width, start + part.width)];
      if (from < to) pieces.push(part.extract(from - start, to - from));
      start += part.width;
    }
    return graph.join(pieces);
  }

  concat(low: Bits): Traced {
    return this.graph.join([this.graph.adopt(low), this]);
  }

  sext(width: number): Traced {
    if (width === this.width) return this;
    if (this.known === undefined) return this.graph.make('sext', width, [this]);
    return this.lift(width, BigInt.asIntN(this.width, this.known) & maskOf(width));
  }

  ite(whenTrue: Bits, whenFalse: Bits): Traced {
    const [a, b] = [this.graph.adopt(whenTrue), this.graph.adopt(whenFalse)];
    if (this.known !== undefined) return this.known === 1n ? a : b;
    if (a === b) return a;
    return a.isManyChunks ? a.eachChunk([b], (x, y) => this.ite(x, y)) : this.graph.make('ite', a.width, [this, a, b]);
  }

  override lookUp(items: readonly Bits[]): Traced {
    return this.graph.make('pick', items[0].width, [this, ...items.map((item) => this.graph.adopt(item))]);
  }

  private get isManyChunks(): boolean {
    return this.width > CHUNK && this.width % CHUNK === 0;
  }

  private eachChunk(others: readonly Traced[], operation: (...chunks: Traced[]) => Traced): Traced {
    const chunks = Array.from({ length: this.width / CHUNK }, (_, i) =>
      operation(...[this, ...others].map((value) => value.extract(i * CHUNK, CHUNK))),
    );
    return this.graph.join(chunks);
  }
}
