// `all`, `any` and `sum`.
import type { Bits } from '../../core/bits/bits.js';
import { Concrete, constant, FALSE, TRUE } from '../../core/bits/concrete.js';
import { grouped } from '../../core/count.js';
import { LIMITS } from '../../core/limits.js';
import type { Fold } from '../../core/state.js';
import type { Context, NodeOf } from './context.js';
import * as exact from './integer.js';
import { constantOf, exactly, type Integer, integerFrom } from './integer.js';
import { freeNames } from './syntax.js';

type Quantifier = NodeOf<'quantifier'>;

/** A range of constants up to this long is written out, so that the variable is a constant in each term. */
const LONGEST_EXPANDED = 4096n;
const INDEX = { least: -(1n << 63n), most: (1n << 63n) - 1n };

function tooLarge(context: Context, node: Quantifier): ReturnType<Context['error']> {
  const message = `${node.name} runs through more than the limit of ${grouped(LIMITS.quantifierRounds)} values`;
  return context.error(node, 'quantifier-too-large', message, 'narrow its range, or bound its limits with "assume"');
}

/** The context of one round. Unless `value` is a constant, the round is not sure to be reached. */
export function roundOf(context: Context, node: Quantifier, value: Integer, limit: Integer): Context {
  const inner = context.branch();
  const isFixed = !freeNames(node.operands[1]).some((name) => context.bindings.has(name));
  inner.bindings = new Map(context.bindings).set(node.variable, { value, limit: isFixed ? limit : undefined });
  inner.alwaysReached &&= constantOf(value) !== undefined;
  return inner;
}

function spendRound(context: Context, node: Quantifier): void {
  if (--context.shared.rounds < 0) throw tooLarge(context, node);
}

function bodyOf(inner: Context, node: Quantifier, wrap?: number): Integer {
  const body = node.operands[2];
  return node.name === 'sum' ? inner.integer(body, wrap) : integerFrom(inner.condition(body));
}

function expanded(context: Context, node: Quantifier, low: bigint, high: Integer, wrap?: number): Integer {
  let total = exactly(node.name === 'all' ? 1n : 0n);
  for (let i = low; i < high.most; i++) {
    spendRound(context, node);
    const inner = roundOf(context, node, exactly(i), high);
    const term = bodyOf(inner, node, wrap);
    context.absorb(inner);
    total =
      node.name === 'sum'
        ? exact.arithmetic('+', total, term, wrap)
        : integerFrom(total.bits[node.name === 'all' ? 'and' : 'or'](term.bits));
  }
  return total;
}

/** As `State.fold`, where the limits are numbers. */
function foldNumbers({ kind, body }: Fold, low: bigint, high: bigint, width: number, spend: () => void): Bits {
  let total: Bits = kind === 'all' ? TRUE : constant(width, 0);
  const settled = kind === 'sum' ? -1n : kind === 'all' ? 0n : 1n;
  for (let i = low; i < high && total.known !== settled; i++) {
    spend();
    total = total[kind === 'sum' ? 'add' : kind === 'all' ? 'and' : 'or'](body(constant(64, i)));
  }
  return total;
}

function foldIn(context: Context, node: Quantifier, fold: Fold, width: number): Bits {
  if (context.isUnreached) return constant(width, 0);
  const { scope } = context.shared;
  const [low, high] = [fold.low, fold.high].map(({ known }) => known && BigInt.asIntN(64, known));
  const areNumbers = low !== undefined && high !== undefined;
  if (scope.fold && !(areNumbers && high - low <= LONGEST_EXPANDED)) return scope.fold(fold);
  if (areNumbers) return foldNumbers(fold, low, high, width, () => spendRound(context, node));
  if (!(fold.low instanceof Concrete && fold.high instanceof Concrete)) throw new Error('a state of terms has no fold');
  const error = context.error(node, 'no-value', `a limit of ${node.name} is undefined`);
  context.require(FALSE, () => ({ error, mistake: false }));
  return constant(width, 0);
}

/** A limit as a signed 64-bit number. One that is not has no value. */
function limitOf(context: Context, node: Quantifier, limit: Integer): Bits {
  if (limit.least < INDEX.least || limit.most > INDEX.most)
    context.require(exact.fitsIn(limit, 64), () => ({ error: tooLarge(context, node), mistake: true }));
  return exact.fit(limit, 64);
}

function folded(context: Context, node: Quantifier, low: Integer, high: Integer, wrap?: number): Integer {
  const limits = { low: limitOf(context, node, low), high: limitOf(context, node, high) };
  const least = low.least > INDEX.least ? low.least : INDEX.least;
  const most = high.most - 1n < INDEX.most ? high.most - 1n : INDEX.most;
  // The prover may ask for a round long after this evaluation has moved on.
  const outer = context.branch();
  outer.alwaysReached = false;
  let gap: Context['gap'];
  const round = (bits: Bits): [Context, Integer] => {
    const inner = roundOf(outer, node, { kind: 'integer', bits, least, most: most > least ? most : least + 1n }, high);
    return [inner, bodyOf(inner, node, wrap)];
  };
  // What follows from the types is the same in every round.
  spendRound(context, node);
  const [first, term] = round(limits.low);
  if (most < least) return exactly(node.name === 'all' ? 1n : 0n);
  const hasValue = (index: Bits): Bits => {
    const [inner] = round(index);
    gap ??= inner.gap;
    return inner.defined;
  };
  if (first.mayLackValue)
    context.require(foldIn(context, node, { kind: 'all', ...limits, body: hasValue }, 1), () => gap);
  const total = (width: number): Bits =>
    foldIn(context, node, { kind: node.name, ...limits, body: (index) => exact.fit(round(index)[1], width) }, width);
  return node.name === 'sum' ? exact.totalOf(term, most - least + 1n, total, wrap) : integerFrom(total(1));
}

export function quantified(context: Context, node: Quantifier, wrap?: number): Integer {
  const [low, high] = node.operands.slice(0, 2).map((limit) => context.integer(limit));
  if (high.least - low.most > LIMITS.quantifierRounds) throw tooLarge(context, node);
  const [first, end] = [constantOf(low), constantOf(high)];
  const isShort = first !== undefined && end !== undefined && first < end && end - first <= LONGEST_EXPANDED;
  return isShort ? expanded(context, node, first, high, wrap) : folded(context, node, low, high, wrap);
}
