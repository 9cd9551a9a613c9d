import { maskOf } from '../../../core/bits/operations.js';
import { greatest, least } from '../facts.js';
import { extendedFrom, piecesOf, sharedCut } from '../pieces.js';
import { plusMultiple } from '../sums.js';
import type { Shape, Term } from '../term.js';
import { somethingCancelled, termOfSum } from './arithmetic.js';
import { merged } from './slices.js';

export function comparedWithItself({ terms, op, args: [a, b] }: Shape): Term | undefined {
  return a === b ? terms.constant(1, op === 'eq' ? 1 : 0) : undefined;
}

export function equalPieces({ args: [a, b] }: Shape): Term | undefined {
  if (a.op === 'concat' && b.known !== undefined) {
    let offset = 0;
    const tests = piecesOf(a).map((piece) => {
      offset += piece.width;
      return piece.eq(b.extract(offset - piece.width, piece.width));
    });
    return tests.reduce((all, test) => all.and(test));
  }
  const cut = sharedCut(a, b);
  if (cut === undefined) return undefined;
  const highsAgree = a.high(a.width - cut).eq(b.high(a.width - cut));
  return a.low(cut).eq(b.low(cut)).and(highsAgree);
}

/** Sign extension keeps equality and both orders. */
export function compareUnextended({ terms, op, args: [a, b] }: Shape): Term | undefined {
  const narrow = Math.max(extendedFrom(a), extendedFrom(b));
  return narrow < a.width ? terms.build(op, 1, [a.low(narrow), b.low(narrow)]) : undefined;
}

/** The farthest from zero that a term can be, read as signed or as unsigned, whichever is nearer. */
function magnitude({ facts }: Term): bigint {
  return least(facts.max, greatest(-facts.signedMin, facts.signedMax));
}

export function equalToConstant({ args: [a, b] }: Shape): Term | undefined {
  if (b.known === undefined) return undefined;
  const [x, y] = a.args;
  if (a.op === 'xor' && y.known !== undefined) return x.eq(y.xor(b));
  if (a.op === 'and' && y.known === undefined && b.known === maskOf(b.width)) return x.eq(b).and(y.eq(b));
  if (b.known !== 0n) return undefined;
  if (a.op === 'xor' || (a.op === 'sub' && x.known === undefined)) return x.eq(y);
  if (a.op === 'mul' && magnitude(x) * magnitude(y) <= maskOf(a.width)) return x.eq(0).or(y.eq(0));
  return a.op === 'or' ? x.eq(0).and(y.eq(0)) : undefined;
}

/** A value equals its own low part extended with a constant just when its high part is that constant. */
export function equalToOwnLowPart({ args }: Shape): Term | undefined {
  for (const [extended, whole] of [args, [args[1], args[0]]]) {
    const [high, low] = extended.op === 'concat' ? extended.args : [];
    if (high?.known === undefined || low.op !== 'extract' || low.args[0] !== whole || low.offset > 0) continue;
    return whole.high(high.width).eq(high);
  }
  return undefined;
}

/** a / b is below 2^k just when a >> k is below b, which is the check that div makes. */
export function quotientFits({ args: [high, zero] }: Shape): Term | undefined {
  if (zero.known !== 0n || high.op !== 'extract') return undefined;
  const [{ op, args, width }] = high.args;
  return op === 'udiv' && high.offset + high.width === width ? args[0].lshr(high.offset).ult(args[1]) : undefined;
}

/** Newton's iteration doubles the number of correct bits each time. */
function inverseOfOdd(value: bigint, width: number): bigint {
  let inverse = 1n;
  for (let bits = 1; bits < width; bits *= 2) inverse = (inverse * (2n - value * inverse)) & maskOf(width);
  return inverse;
}

export function linearEquation({ terms, args: [a, b] }: Shape): Term | undefined {
  const [left, right] = [terms.sums.of(a), terms.sums.of(b)];
  const difference = plusMultiple(left, right, -1n);
  const { width, constant, parts } = difference;
  if (parts.size === 0) return terms.constant(1, constant === 0n ? 1 : 0);
  const [[part, factor]] = parts;
  if (parts.size === 1 && factor % 2n === 1n) {
    const solution = part.like(-constant * inverseOfOdd(factor, width));
    return part === a && solution === b ? undefined : part.eq(solution);
  }
  return terms.sums.zeroTestFor(difference, () =>
    somethingCancelled(difference, left, right) ? termOfSum(terms, difference).eq(0) : terms.verbatim('eq', 1, [a, b]),
  );
}

export function constantOnTheRight({ op, args: [a, b] }: Shape): Term | undefined {
  if (a.known === undefined || a.known === maskOf(op === 'ult' ? a.width : a.width - 1)) return undefined;
  return b.compare(op === 'ult' ? 'ult' : 'slt', a.add(1)).not();
}

/** If `scaled` grows with its first operand: the least value of that operand for which it reaches `limit`. */
function thresholdOf(scaled: Term, limit: bigint): bigint | undefined {
  const [value, factor] = scaled.args;
  if (scaled.op === 'extract') {
    const isMultiple = value.op === 'mul' && value.args[1].known !== undefined;
    const keepsTop = value.facts.max <= maskOf(scaled.offset + scaled.width);
    return isMultiple && keepsTop ? limit << BigInt(scaled.offset) : undefined;
  }
  if (!factor?.known) return undefined;
  if (scaled.op === 'udiv') return limit * factor.known;
  const cannotWrap = scaled.op === 'mul' && value.facts.max * factor.known <= maskOf(scaled.width);
  return cannotWrap ? (limit + factor.known - 1n) / factor.known : undefined;
}

/** A bound on a value that was multiplied, divided or shifted is a bound on the value. An equation is two bounds. */
export function boundBeforeScaling({ terms, op, args: [scaled, { known }] }: Shape): Term | undefined {
  if (known === undefined || (op === 'eq' && scaled.op === 'mul')) return undefined;
  const [start, end] = [thresholdOf(scaled, known), thresholdOf(scaled, known + 1n)];
  if (start === undefined || end === undefined) return undefined;
  const [value] = scaled.args;
  const below = (bound: bigint): Term => (bound > value.facts.max ? terms.constant(1, 1) : value.ult(bound));
  return op === 'eq' ? below(end).and(below(start).not()) : below(start);
}

/** A bound next to one end of the range tells a single value from the rest. */
export function orderAsEquality({ args: [a, b] }: Shape): Term | undefined {
  if (b.known === a.facts.min + 1n) return a.eq(a.facts.min);
  return b.known === a.facts.max ? a.ne(b) : undefined;
}

export function orderOfLowPieces({ args: [a, b] }: Shape): Term | undefined {
  const cut = sharedCut(a, b);
  if (cut === undefined || a.high(a.width - cut) !== b.high(a.width - cut)) return undefined;
  return a.low(cut).ult(b.low(cut));
}

/** Two values a fixed distance apart, such as addresses in one frame, are in order if the step cannot wrap. */
export function orderByDistance({ terms, args: [a, b] }: Shape): Term | undefined {
  const { parts, constant, width } = plusMultiple(terms.sums.of(b), terms.sums.of(a), -1n);
  if (parts.size > 0) return undefined;
  if (a.facts.max + constant <= maskOf(width)) return terms.constant(1, constant > 0n ? 1 : 0);
  return a.facts.min + constant > maskOf(width) ? terms.constant(1, 0) : undefined;
}

export function signTest({ args: [a, b] }: Shape): Term | undefined {
  return b.known === 0n ? a.msb() : undefined;
}

export function orderOfNaturals({ args: [a, b] }: Shape): Term | undefined {
  return a.facts.signedMin >= 0n && b.facts.signedMin >= 0n ? a.ult(b) : undefined;
}

/** Both halves of one value are tested, as code does with a double-width product. */
export function equalHalves({ args: [a, b] }: Shape): Term | undefined {
  if (a.op !== 'eq' || b.op !== 'eq' || a.args[1].known === undefined || b.args[1].known === undefined)
    return undefined;
  for (const [high, low] of [
    [a, b],
    [b, a],
  ]) {
    const whole = high.args[0].op === 'extract' ? merged(high.args[0], low.args[0]) : undefined;
    if (whole?.op === 'mul') return whole.eq(high.args[1].concat(low.args[1]));
  }
  return undefined;
}
