import { countOnes, maskOf } from '../../../core/bits/operations.js';
import { joined, runsOf, sharedCut } from '../pieces.js';
import type { Shape, Term } from '../term.js';

const MAX_RUNS = 4;

export function doubleNegation({ args: [value] }: Shape): Term | undefined {
  return value.op === 'not' ? value.args[0] : undefined;
}

/** One operand changes no bit of the other. */
export function idleOperand({ op, args, width }: Shape): Term | undefined {
  return args.find((kept, index) => {
    const other = args[1 - index].facts;
    if (op === 'and') return (kept.facts.zeros | other.ones) === maskOf(width);
    return ((op === 'or' ? kept.facts.ones : 0n) | other.zeros) === maskOf(width);
  });
}

/** Code may leave anything above a flag that it is about to mask with another. */
export function maskedByOneBit({ args: [a, b], width }: Shape): Term | undefined {
  const isFlag = ({ op, facts }: Term): boolean => op === 'concat' && facts.max === 1n;
  return b.known === undefined && (isFlag(a) || isFlag(b)) ? a.low(1).and(b.low(1)).zext(width) : undefined;
}

export function negationOutOfXor({ args: [a, b], width }: Shape): Term | undefined {
  if (b.known === maskOf(width)) return a.not();
  if (a.op === 'not') return b.known === undefined ? a.args[0].xor(b).not() : a.args[0].xor(b.not());
  return b.op === 'not' ? a.xor(b.args[0]).not() : undefined;
}

/** Takes each run of `mask` from `whereSet` or `whereClear`. */
function blend(mask: bigint, whereSet: Term, whereClear: Term): Term | undefined {
  if (countOnes(mask ^ (mask >> 1n)) > MAX_RUNS) return undefined;
  const runs = runsOf(mask, whereSet.width);
  return joined(runs.map(({ offset, width, set }) => (set ? whereSet : whereClear).extract(offset, width)));
}

export function maskAsSlices({ op, args: [value, mask] }: Shape): Term | undefined {
  if (mask.known === undefined) return undefined;
  return op === 'and' ? blend(mask.known, value, mask) : blend(mask.known, mask, value);
}

/** An or, xor or sum of values that have no bit in common. */
export function disjointAsSlices({ args: [a, b], width }: Shape): Term | undefined {
  if ((a.facts.zeros | b.facts.zeros) !== maskOf(width)) return undefined;
  const isSliced = (term: Term): boolean => term.op === 'concat' || term.op === 'constant';
  if (!isSliced(a) || !isSliced(b)) return undefined;
  return blend(a.facts.zeros, b, a) ?? blend(b.facts.zeros, a, b);
}

export function pieceByPiece({ terms, op, args, width }: Shape): Term | undefined {
  const cut = sharedCut(args[0], args[1]);
  if (cut === undefined) return undefined;
  const part = (offset: number, size: number): Term =>
    terms.build(op, size, [args[0].extract(offset, size), args[1].extract(offset, size)]);
  return part(cut, width - cut).concat(part(0, cut));
}

/** An operand that is all ones or all zeros makes a choice. */
export function maskAsChoice({ terms, op, args, width }: Shape): Term | undefined {
  const index = args.findIndex((arg) => arg.op === 'sext' && arg.args[0].width === 1);
  if (index < 0) return undefined;
  const other = args[1 - index];
  const [whenSet, whenClear] = [-1, 0].map((mask) => terms.build(op, width, [other, other.like(mask)]));
  return args[index].args[0].ite(whenSet, whenClear);
}

/** Nested ands, ors, xors or products: gathers constants, drops what cancels or repeats, and ignores the order. */
export function chain({ terms, op, args, width }: Shape): Term | undefined {
  if ((op !== 'and' && op !== 'or' && op !== 'xor' && op !== 'mul') || (op === 'and' && width === 1)) return undefined;
  const members = terms.chains.membersOf(op, args);
  const kept: Term[] = [];
  for (const member of members) {
    const last = kept.at(-1);
    if (last?.known !== undefined) kept[kept.length - 1] = terms.build(op, width, [last, member]);
    else if (op === 'mul' || last !== member) kept.push(member);
    else if (op === 'xor') kept.pop();
  }
  if ((op === 'and' || op === 'or') && kept.some((each) => each.op === 'not' && kept.includes(each.args[0]))) {
    return terms.constant(width, op === 'and' ? 0 : -1);
  }
  if (kept.length === 0) return terms.constant(width, 0);
  return terms.chains.termFor(op, kept, () =>
    kept.length === members.length
      ? terms.verbatim(op, width, args)
      : kept.reduce((all, member) => terms.build(op, width, [all, member])),
  );
}
