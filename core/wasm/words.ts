import { applyBinary, applyComparison, applyUnary, bitLength, maskOf } from '../bits/operations.js';

type Binary =
  'add' | 'sub' | 'mul' | 'udiv' | 'urem' | 'sdiv' | 'srem' | 'and' | 'or' | 'xor' | 'shl' | 'lshr' | 'ashr';
type Comparison = 'eq' | 'ult' | 'slt';
type Unary = 'clz' | 'ctz' | 'popcount';
export type WordOp = Binary | Comparison | Unary | 'select' | 'load' | 'counter' | 'constant' | 'raw';
export type WordLike = Word | bigint | number;

export const WORD = 64;
const ALL = maskOf(WORD);

/** What a kernel does in each round, in order. A failed `require` skips the rest of the round. */
export type Effect = { kind: 'require' | 'stop'; args: [condition: Word] } | { kind: 'store'; args: [Word, Word] };

/** Instructions that `Word` has no name for. Their result, and any argument, may be a vector of 128 bits. */
export interface Raw {
  /** The bytes that follow each argument; with no arguments, all of them. */
  code: readonly (readonly number[])[];
  isVector: boolean;
}

/**
 * A 64-bit value in a kernel, with WebAssembly's meaning: shift counts wrap at 64, and a division must not be by zero
 * or overflow. A condition is 0 or 1.
 */
export class Word {
  constructor(
    readonly kernel: Kernel,
    /** Greater than those of its arguments. */
    readonly id: number,
    readonly op: WordOp,
    readonly args: readonly Word[],
    /** The bits from here upwards are zero. */
    readonly bits: number,
    readonly known?: bigint,
    readonly raw?: Raw,
  ) {}

  apply(op: Binary | Comparison, other: WordLike): Word {
    return this.kernel.binary(op, this, this.kernel.of(other));
  }
  add(other: WordLike): Word {
    return this.apply('add', other);
  }
  sub(other: WordLike): Word {
    return this.apply('sub', other);
  }
  mul(other: WordLike): Word {
    return this.apply('mul', other);
  }
  and(other: WordLike): Word {
    return this.apply('and', other);
  }
  or(other: WordLike): Word {
    return this.apply('or', other);
  }
  xor(other: WordLike): Word {
    return this.apply('xor', other);
  }
  shl(count: WordLike): Word {
    return this.apply('shl', count);
  }
  lshr(count: WordLike): Word {
    return this.apply('lshr', count);
  }
  eq(other: WordLike): Word {
    return this.apply('eq', other);
  }
  ult(other: WordLike): Word {
    return this.apply('ult', other);
  }
  low(width: number): Word {
    return this.and(maskOf(width));
  }
  /** The low `width` bits, with copies of their sign above them. */
  signed(width: number): Word {
    return this.bits < width ? this : this.shl(WORD - width).apply('ashr', WORD - width);
  }
  count(op: Unary): Word {
    if (this.known !== undefined) return this.kernel.of(applyUnary(op, this.known, WORD));
    return this.kernel.intern(op, [this], 7);
  }
  /** On a condition. */
  select(whenTrue: WordLike, whenFalse: WordLike): Word {
    const [a, b] = [this.kernel.of(whenTrue), this.kernel.of(whenFalse)];
    if (this.known !== undefined) return this.known ? a : b;
    return a === b ? a : this.kernel.intern('select', [a, b, this], Math.max(a.bits, b.bits));
  }
  /** The word at this address, as it is when the value is first needed in a round. */
  load(bits: number = WORD): Word {
    return this.kernel.intern('load', [this], bits);
  }
}

function fold(op: Binary | Comparison, a: bigint, b: bigint): bigint {
  if (op === 'eq' || op === 'ult' || op === 'slt') return BigInt(applyComparison(op, a, b, WORD));
  return applyBinary(op, a, op === 'shl' || op === 'lshr' || op === 'ashr' ? b & 63n : b, WORD);
}

function bitsOf(op: Binary | Comparison, a: Word, b: Word): number {
  const count = b.known === undefined ? undefined : Number(b.known & 63n);
  switch (op) {
    case 'eq':
    case 'ult':
    case 'slt':
      return 1;
    case 'add':
      return Math.max(a.bits, b.bits) + 1;
    case 'mul':
      return a.bits + b.bits;
    case 'and':
    case 'urem':
      return Math.min(a.bits, b.bits);
    case 'or':
    case 'xor':
      return Math.max(a.bits, b.bits);
    case 'udiv':
      return a.bits;
    case 'shl':
      return a.bits + (count ?? WORD);
    case 'lshr':
      return a.bits - (count ?? 0);
    default:
      return WORD;
  }
}

const COMMUTATIVE: ReadonlySet<WordOp> = new Set(['add', 'mul', 'and', 'or', 'xor', 'eq']);
const UNCHANGED_BY_ZERO: ReadonlySet<WordOp> = new Set(['add', 'sub', 'or', 'xor', 'shl', 'lshr', 'ashr']);

/** Straight-line code that is run once for each value of a counter. Equal words are shared and constants folded. */
export class Kernel {
  readonly effects: Effect[] = [];
  readonly counter: Word;
  private readonly words = new Map<string, Word>();
  private readonly constants = new Map<bigint | number, Word>();
  private size = 0;

  constructor(counterBits: number) {
    this.counter = this.intern('counter', [], counterBits);
  }

  of(value: WordLike): Word {
    if (typeof value === 'object') return value;
    let word = this.constants.get(value);
    if (word) return word;
    const known = BigInt(value) & ALL;
    word = this.constants.get(known) ?? new Word(this, this.size++, 'constant', [], bitLength(known), known);
    this.constants.set(value, word).set(known, word);
    return word;
  }

  binary(op: Binary | Comparison, a: Word, b: Word): Word {
    if (a.known !== undefined && b.known !== undefined) return this.of(fold(op, a.known, b.known));
    if (a.known !== undefined && COMMUTATIVE.has(op)) return this.binary(op, b, a);
    if (b.known === 0n && UNCHANGED_BY_ZERO.has(op)) return a;
    if (b.known === 1n && (op === 'mul' || op === 'udiv')) return a;
    if (op === 'and' && b.known !== undefined && (b.known & maskOf(a.bits)) === maskOf(a.bits)) return a;
    if (op === 'ult' && b.known !== undefined && b.bits > a.bits) return this.of(1);
    if (op === 'mul' && b.known && b.known === 1n << BigInt(b.bits - 1)) return a.shl(b.bits - 1);
    if (b.known === 0n && (op === 'mul' || op === 'ult')) return b;
    if (a.known === 0n && op === 'shl') return a;
    if (op === 'ashr' && a.bits < WORD) return this.binary('lshr', a, b);
    const bits = Math.min(bitsOf(op, a, b), WORD);
    return bits <= 0 ? this.of(0) : this.intern(op, [a, b], bits);
  }

  intern(op: WordOp, args: readonly Word[], bits: number): Word {
    const key = `${op} ${args[0]?.id} ${args[1]?.id} ${args[2]?.id}`;
    let word = this.words.get(key);
    if (!word) {
      word = new Word(this, this.size++, op, args, bits);
      this.words.set(key, word);
    }
    return word;
  }

  /** `bits` is 128 for a vector. */
  raw(args: readonly Word[], code: Raw['code'], bits: number): Word {
    const key = `${code.join(';')} ${args[0]?.id} ${args[1]?.id} ${args[2]?.id}`;
    let word = this.words.get(key);
    if (!word) {
      word = new Word(this, this.size++, 'raw', args, bits, undefined, { code, isVector: bits > WORD });
      this.words.set(key, word);
    }
    return word;
  }

  /** A value that the kernel's writer supplies itself, and that equals no other. */
  fresh(bits: number): Word {
    return new Word(this, this.size++, 'raw', [], bits);
  }

  require(condition: Word): void {
    if (condition.known !== 1n) this.effects.push({ kind: 'require', args: [condition] });
  }

  /** Ends the whole run in this round if the condition holds. */
  stopIf(condition: Word): void {
    this.effects.push({ kind: 'stop', args: [condition] });
  }

  store(address: WordLike, value: Word): void {
    this.effects.push({ kind: 'store', args: [this.of(address), value] });
  }
}
