// Terms as integers. Whatever has no arithmetic meaning becomes an unknown, the same one for the same operands.
import { bitLength, maskOf } from '../../../core/bits/operations.js';
import { greatest, least } from '../../terms/facts.js';
import { postOrder, type Term } from '../../terms/index.js';
import { type Atom, keyOf } from '../forms.js';
import { type Origin, originAmong } from '../origins.js';
import { bitwise, type Operands } from './bitwise.js';
import { both, type Condition, chosen, negative, opposite, truthOf, zero } from './conditions.js';
import { CARRY_SPAN, type Numbers } from './numbers.js';
import { Selectors } from './selectors.js';
import { unwrappings } from './unwrap.js';
import { constant, minus, plus, power, settled, spanOf, times, unknown, type Value, within, ZERO } from './value.js';
import type { Variables } from './variables.js';

const MAX_UNKNOWNS = 24;
const MAX_CARRIES_IN_CONDITION = 12;

export class Translation implements Operands {
  readonly selectors: Selectors;
  /** For the atoms that stand for an operation with no arithmetic meaning: which. */
  readonly opaques: Map<Atom, Term> = new Map();
  /** Congruent to each term, modulo 2 to the power of its width. */
  private readonly congruents = new Map<Term, Value>();
  private readonly exacts = new Map<Term, Value>();
  private readonly conditions = new Map<Term, Condition>();
  private readonly unknowns = new Map<string, Atom>();
  private readonly uses = new Map<Term, number>();

  constructor(
    readonly numbers: Numbers,
    /** Every term, each after its arguments. */
    order: readonly Term[],
    readonly variables: Variables,
    /** Whether a select or mask becomes a product with its condition. */
    readonly multipliesSelects: boolean,
  ) {
    this.selectors = new Selectors(numbers, (term) => this.congruent(term));
    for (const { args } of order) for (const arg of args) this.uses.set(arg, (this.uses.get(arg) ?? 0) + 1);
  }

  /** Whether so much was left unknown that this is hardly arithmetic. */
  get isVague(): boolean {
    return this.unknowns.size > MAX_UNKNOWNS;
  }

  get unknownCount(): number {
    return this.unknowns.size;
  }

  /** How many terms have been translated. */
  get size(): number {
    return this.congruents.size;
  }

  unsigned(term: Term): Value {
    let value = this.exacts.get(term);
    if (!value) {
      const isPieces = term.op === 'concat';
      const whole = isPieces
        ? plus(this.unsigned(term.args[1]), this.unsigned(term.args[0]), power(term.args[1].width))
        : this.congruent(term);
      const word = this.about(term, () => this.numbers.remainder(whole, power(term.width)));
      value = settled(within(word, term.facts.min, term.facts.max));
      this.exacts.set(term, value);
    }
    return value;
  }

  /** Negative just when an ult or slt holds, and zero just when an eq does. */
  difference({ op, args: [a, b] }: Term): Value {
    return op === 'slt' ? minus(this.signed(a), this.signed(b)) : minus(this.unsigned(a), this.unsigned(b));
  }

  /** The carries and small sums that a condition is directly made of. Their sizes alone give them too wide a range. */
  carriesIn(condition: Term): Value[] {
    const found = new Set([condition]);
    for (const { args } of found) {
      for (const arg of found.size < MAX_CARRIES_IN_CONDITION ? args : []) {
        const value = this.congruents.get(arg);
        if (arg.known === undefined && spanOf(value ?? ZERO) <= CARRY_SPAN) found.add(arg);
      }
    }
    return [...found].flatMap((term) => this.congruents.get(term) ?? []);
  }

  congruent(term: Term): Value {
    this.translateUpTo(term);
    const value =
      this.congruents.get(term) ??
      this.about(term, () => truthOf(this.numbers, this.conditions.get(term) as Condition));
    this.congruents.set(term, value);
    return value;
  }

  private about<T>(term: Term, work: () => T): T {
    const outer = this.numbers.subject;
    this.numbers.subject = term;
    const result = work();
    this.numbers.subject = outer;
    return result;
  }

  private originOf(term: Term): Origin | undefined {
    return term.op === 'mul' ? undefined : originAmong(this.uses, term);
  }

  private translateUpTo(root: Term): void {
    const isDone = (term: Term): boolean => this.congruents.has(term) || this.conditions.has(term);
    const isLeaf = (term: Term): boolean => isDone(term) || this.originOf(term) !== undefined;
    for (const term of isDone(root) ? [] : postOrder([root], isLeaf)) {
      if (isDone(term)) continue;
      this.numbers.effort.spend(16);
      this.about(term, () => {
        const condition = term.width === 1 ? this.translateCondition(term) : undefined;
        if (condition) this.conditions.set(term, condition);
        else this.congruents.set(term, settled(this.translate(term) ?? this.opaque(term.op, term)));
      });
    }
  }

  /** A congruent value to compute with. Steps within one sum are not wrapped, since those carries may cancel. */
  private operand(term: Term): Value {
    const value = this.congruent(term);
    const isStep = this.uses.get(term) === 1 && (term.op === 'add' || term.op === 'sub' || term.op === 'not');
    const isMask = value.min < 0n && spanOf(value) <= maskOf(term.width - 1);
    const mayWrap = value.min < 0n || value.max > maskOf(term.width);
    if (value.min < 0n && spanOf(value) <= CARRY_SPAN) this.selectors.offer(term);
    return mayWrap && (isStep || isMask) ? value : this.unsigned(term);
  }

  private signed(term: Term): Value {
    const [value, half] = [this.congruent(term), power(term.width - 1)];
    for (const each of unwrappings(this.numbers, value, 2n * half))
      if (-half <= each.min && each.max < half) return each;
    const whole = this.unsigned(term);
    const { signedMin, signedMax } = term.facts;
    return within(plus(whole, this.numbers.quotient(whole, half), -2n * half), signedMin, signedMax);
  }

  private condition(term: Term): Condition {
    return this.conditions.get(term) ?? this.unsigned(term);
  }

  slice(term: Term, offset: number, width: number): Value {
    const whole = this.operand(term);
    const low =
      offset + width === term.width ? this.unsigned(term) : this.numbers.remainder(whole, power(offset + width));
    return offset === 0 ? low : this.numbers.quotient(low, power(offset));
  }

  /** A value that may be negative is shifted as it is, which is what an arithmetic shift does. */
  private congruentSlice(term: Term, offset: number, width: number): Value {
    const whole = this.operand(term);
    const isSigned = whole.min < 0n && spanOf(whole) > CARRY_SPAN && spanOf(whole) <= maskOf(offset + width - 1);
    // Above its magnitude all bits are the sign, which is then the borrow out of the digit below.
    const magnitude = bitLength(greatest(~whole.min, whole.max));
    if (isSigned && magnitude <= offset) return this.numbers.quotient(whole, power(magnitude));
    return isSigned && width > 1 ? this.numbers.quotient(whole, power(offset)) : this.slice(term, offset, width);
  }

  private translate(term: Term): Value | undefined {
    const { op, args, width } = term;
    const [a, b] = args;
    const origin = this.originOf(term);
    if (origin) return this.congruentSlice(origin.whole, origin.offset, width);
    switch (op) {
      case 'constant':
        return constant(width === 1 ? term.facts.min : term.facts.signedMin);
      case 'variable':
        return this.variables.valueOf(term);
      case 'extract':
        return this.congruentSlice(a, term.offset, width);
      case 'concat':
        return plus(this.unsigned(b), this.operand(a), power(b.width));
      case 'sext':
        if (a.width === 1) this.selectors.offer(a);
        return this.signed(a);
      case 'not':
        return minus(constant(-1n), this.operand(a));
      case 'add':
      case 'sub':
        if (a.known === 0n || b.known !== undefined) this.selectors.offer(a.known === 0n ? b : a);
        return plus(this.operand(a), this.operand(b), op === 'add' ? 1n : -1n);
      case 'mul':
        return this.numbers.multiply(this.factor(a), this.factor(b));
      case 'and':
      case 'or':
      case 'xor':
        return bitwise(this, term);
      case 'ite':
        return this.choice(term);
      case 'udiv':
      case 'urem':
      case 'sdiv':
      case 'srem':
        return this.division(term);
      default:
        return undefined;
    }
  }

  /** A signed product is the product of the signed values. */
  private factor(term: Term): Value {
    return term.op === 'sext' ? this.congruent(term) : this.operand(term);
  }

  private translateCondition(term: Term): Condition | undefined {
    const { numbers } = this;
    const { op, args } = term;
    if (op === 'eq') return zero(numbers, this.difference(term), power(args[0].width));
    if (op === 'ult' || op === 'slt') return negative(this.difference(term), power(args[0].width));
    if (op !== 'not' && op !== 'and' && op !== 'ite') return undefined;
    const [a, b, c] = args.map((arg) => this.condition(arg));
    if (op === 'not') return opposite(a);
    return op === 'and' ? both(numbers, a, b) : chosen(numbers, a, b, c);
  }

  opaque(name: string, term: Term, range: { min: bigint; max: bigint } = term.facts): Value {
    const { args, width } = term;
    const operands = args.map((arg) => keyOf(this.unsigned(arg).exact));
    const key = `${name} ${width} ${name === 'and' || name === 'mul' ? operands.sort() : operands}`;
    const atom = this.unknowns.get(key) ?? this.numbers.atoms.fresh(range.min, range.max);
    this.unknowns.set(key, atom);
    if (!this.opaques.has(atom)) this.opaques.set(atom, term);
    return unknown(atom);
  }

  private choice(term: Term): Value | undefined {
    const [test, ...arms] = term.args;
    const selector = this.selectors.narrowed(this.unsigned(test));
    if (spanOf(selector) === 0n) return this.operand(arms[selector.min === 1n ? 0 : 1]);
    const [whenTrue, whenFalse] = arms.map((arm) => this.unsigned(arm));
    const step = minus(whenTrue, whenFalse);
    const change =
      spanOf(step) === 0n ? times(selector, step.min) : this.multipliesSelects && this.numbers.multiply(selector, step);
    this.selectors[change ? 'offer' : 'need'](test);
    const value = change ? plus(whenFalse, change) : this.opaque('ite', term);
    return within(value, least(whenTrue.min, whenFalse.min), greatest(whenTrue.max, whenFalse.max));
  }

  private division({ op, args: [a, b] }: Term): Value | undefined {
    const { numbers } = this;
    const isSigned = op === 'sdiv' || op === 'srem';
    const divisor = isSigned ? b.facts.signedMin : b.facts.min;
    if (b.known === undefined || divisor <= 0n) return undefined;
    const dividend = isSigned ? this.signed(a) : this.unsigned(a);
    if (dividend.min >= 0n)
      return numbers[op === 'udiv' || op === 'sdiv' ? 'quotient' : 'remainder'](dividend, divisor);
    const sign = truthOf(numbers, negative(dividend, power(a.width - 1)));
    const quotient = numbers.quotient(plus(dividend, sign, divisor - 1n), divisor);
    return op === 'sdiv' ? quotient : within(minus(dividend, times(quotient, divisor)), 1n - divisor, divisor - 1n);
  }
}
