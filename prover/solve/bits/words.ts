// Terms as lists of polynomials over GF(2). Other operations give new atoms, the same ones for the same operands.
import { Random } from '../../../core/random.js';
import { applyOp } from '../../terms/evaluate.js';
import { evaluator, postOrder, type Term, variablesOf } from '../../terms/index.js';
import { originAmong } from '../origins.js';
import { type Bit, type BitAlgebra, CLEAR, SET } from './algebra.js';
import { Equations } from './equations.js';
import { type Parts, Sums, type Word } from './sums.js';

const SAMPLES = 8;
/** An equation of more bits than this is not multiplied out. */
const MAX_EQUATION_BITS = 3;

function wordOf(value: bigint, width: number): Word {
  const digits = value.toString(2);
  return Array.from({ length: width }, (_, i) => (digits[digits.length - 1 - i] === '1' ? SET : CLEAR));
}

function isSum({ op, args }: Term): boolean {
  return op === 'add' || op === 'sub' || (op === 'mul' && args[1].known !== undefined);
}

export class Words {
  /** For the atoms that are bits of a variable: which. */
  readonly inputs: Map<number, { variable: Term; index: number }> = new Map();
  private readonly words = new Map<Term, Word>();
  private readonly unknowns = new Map<string, Word>();
  private readonly sums: Sums;
  private readonly samples = new Map<Term, bigint[]>();

  constructor(
    private readonly algebra: BitAlgebra,
    roots: readonly Term[],
  ) {
    this.sums = new Sums(algebra);
    const present = new Set(postOrder(roots));
    const needed = new Set(roots);
    for (const term of needed) {
      const origin = originAmong(present, term);
      for (const source of origin ? [origin.whole] : term.args) needed.add(source);
    }
    const order = [...present].filter((term) => needed.has(term));
    const sums = order.filter(isSum);
    const [run, variables, random] = [evaluator(sums), variablesOf(sums), new Random(0)];
    const runs = Array.from({ length: SAMPLES }, () =>
      run(new Map(variables.map((each) => [each, random.uniform(each.width)]))),
    );
    for (const [index, sum] of sums.entries())
      this.samples.set(
        sum,
        runs.map((values) => values[index]),
      );
    for (const term of order) {
      algebra.effort.spend(4 + term.width / 4);
      const origin = originAmong(present, term);
      this.words.set(
        term,
        origin ? this.of(origin.whole).slice(origin.offset, origin.offset + term.width) : this.translate(term),
      );
    }
  }

  of(term: Term): Word {
    return this.words.get(term) as Word;
  }

  /** Bits that are all clear just when an eq holds. */
  differences({ args }: Term): Word {
    const [a, b] = args.map((arg) => this.of(arg));
    return a.map((bit, i) => this.algebra.xor(bit, b[i]));
  }

  private translate(term: Term): Word {
    const { algebra } = this;
    const { op, width, offset } = term;
    const operands = term.args.map((arg) => this.of(arg));
    const [a, b, c] = operands;
    switch (op) {
      case 'constant':
        return wordOf(term.facts.min, width);
      case 'variable':
        return Array.from({ length: width }, (_, index) => {
          const atom = algebra.atom();
          this.inputs.set(atom, { variable: term, index });
          return algebra.bitOf(atom);
        });
      case 'extract':
        return a.slice(offset, offset + width);
      case 'concat':
        return b.concat(a);
      case 'sext':
        return a.concat(Array(width - a.length).fill(a.at(-1)));
      case 'not':
        return a.map((bit) => bit ^ 1);
      case 'and':
      case 'xor':
        return a.map((bit, i) => algebra[op](bit, b[i]));
      case 'or':
        return a.map((bit, i) => algebra.and(bit ^ 1, b[i] ^ 1) ^ 1);
      case 'ite':
        if (this.areEqualIf(term.args[0], b, c)) return c;
        return c.map((bit, i) => algebra.xor(bit, algebra.and(a[0], algebra.xor(bit, b[i]))));
      default:
        return this.ofOneBit(term, operands) ?? this.arithmetic(term, a, b) ?? this.unknown(term, operands);
    }
  }

  /** Code often skips an xor with zero. */
  private areEqualIf(condition: Term, a: Word, b: Word): boolean {
    if (condition.op !== 'eq') return false;
    const equations = new Equations(this.algebra);
    for (const bit of this.differences(condition)) equations.clear(bit);
    return a.every((bit, i) => equations.reduced(this.algebra.xor(bit, b[i])) === CLEAR);
  }

  /** Any function of a single bit is linear in it. This is how a bit becomes a mask. */
  private ofOneBit(term: Term, operands: readonly Word[]): Word | undefined {
    let only = CLEAR;
    for (const word of operands) {
      for (const bit of word) {
        if (bit > SET && only !== CLEAR && only !== (bit & ~1)) return undefined;
        if (bit > SET) only = bit & ~1;
      }
    }
    const [whenClear, whenSet] = [0, 1].map((value) => {
      const [a, b, c] = operands.map((word) =>
        word.reduceRight((all, bit) => (all << 1n) | BigInt(bit > SET ? (bit & 1) ^ value : bit), 0n),
      );
      return wordOf(applyOp(term, a, b, c), term.width);
    });
    return whenClear.map((bit, i) => (bit === whenSet[i] ? bit : only ^ bit));
  }

  private arithmetic(term: Term, a: Word, b: Word): Word | undefined {
    const { algebra, sums } = this;
    const { op, args } = term;
    if (op === 'popcount') return [a.reduce((x, y) => algebra.xor(x, y)), ...this.unknown(term, [a]).slice(1)];
    const signed = (sign: bigint): Parts => [
      [a, 1n],
      [b, sign],
    ];
    if (op === 'eq') {
      const open = [...new Set(this.differences(term))].filter((bit) => bit !== CLEAR);
      if (open.includes(SET)) return [CLEAR];
      if (open.length === 0 || sums.isZero(signed(-1n), a.length)) return [SET];
      return open.length > MAX_EQUATION_BITS
        ? undefined
        : [open.reduce((all: Bit, bit) => algebra.and(all, bit ^ 1), SET)];
    }
    if (!isSum(term)) return undefined;
    if (op === 'add' && a.every((bit, i) => algebra.and(bit, b[i]) === CLEAR))
      return a.map((bit, i) => algebra.xor(bit, b[i]));
    const parts: Parts = op === 'mul' ? [[a, args[1].facts.min]] : signed(op === 'add' ? 1n : -1n);
    return sums.wordFor(parts, this.samples.get(term) as bigint[]);
  }

  private unknown({ op, width }: Term, operands: readonly Word[]): Word {
    const names = operands.map((word) => word.join());
    const key = `${op} ${(op === 'mul' || op === 'eq' ? names.sort() : names).join(' ')}`;
    const word = this.unknowns.get(key) ?? Array.from({ length: width }, () => this.algebra.bitOf(this.algebra.atom()));
    this.unknowns.set(key, word);
    return word;
  }
}
