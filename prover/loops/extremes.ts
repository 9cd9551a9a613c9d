// The greatest of many values is below a limit when each of them is. A solver takes long to find that out for itself.
import { postOrder, type Term } from '../terms/index.js';

const CONNECTIVES: ReadonlySet<string> = new Set(['and', 'or', 'xor', 'not', 'ite', 'eq']);
const MOST_COMPARISONS = 2000;

interface Extreme {
  whole: Term;
  members: Term[];
  /** What it is said to equal. */
  value: Term;
  isBeyond(member: Term): Term;
}

/** The same condition, with each comparison of a minimum or a maximum spread over its members. */
export function spread(condition: Term): Term {
  const isConnective = ({ op, args }: Term): boolean => CONNECTIVES.has(op) && args.every(({ width }) => width === 1);
  const results = new Map<Term, Term>();
  for (const term of postOrder([condition], (each) => !isConnective(each))) {
    const args = isConnective(term) ? term.args.map((arg) => results.get(arg) as Term) : term.args;
    const isSame = args.every((arg, index) => arg === term.args[index]);
    results.set(term, isSame ? spreadComparison(term) : term.terms.build(term.op, 1, args, term.offset));
  }
  // It is always true that the greatest of many is one of them.
  const asked = [...results.keys()]
    .flatMap((term) => [...extremesIn(term)])
    .filter((each) => each.members.includes(each.value));
  return [...new Map(asked.map(({ whole, members }) => [whole, members]))].reduce(
    (all, [whole, members]) => all.and(members.reduce((any, member) => any.or(member.eq(whole)), all.like(0))),
    results.get(condition) as Term,
  );
}

function spreadComparison(term: Term): Term {
  const { op, args, terms } = term;
  if (op === 'eq') return spreadEquation(term);
  if (op !== 'slt' && op !== 'ult') return term;
  const membersOf = (end: 'min' | 'max', index: number): Term[] =>
    terms.chains.membersOf(`${op} ${end}`, [args[index]]);
  const hasAll = (all: Term[], each: Term[]): boolean => each.every((member) => all.includes(member));
  if (hasAll(membersOf('max', 0), membersOf('max', 1)) || hasAll(membersOf('min', 1), membersOf('min', 0)))
    return term.like(0);
  const every = (each: Term[]): Term => each.reduce((all, one) => all.and(one));
  const some = (each: Term[]): Term => each.reduce((any, one) => any.or(one));
  const ways = [
    { join: every, lefts: membersOf('max', 0), rights: membersOf('min', 1) },
    { join: some, lefts: membersOf('min', 0), rights: membersOf('max', 1) },
  ];
  const way = ways.find(({ lefts, rights }) => {
    const count = lefts.length * rights.length;
    return count > 1 && count <= MOST_COMPARISONS;
  });
  return way
    ? way.join(way.lefts.flatMap((left) => way.rights.map((right) => spreadComparison(left[op](right)))))
    : term;
}

/** The ways in which one side of an equation is a minimum or a maximum, if the other is a plain value. */
function* extremesIn({ op, args, terms }: Term): Generator<Extreme> {
  const isPlain = args.some((arg) => arg.op === 'variable' || arg.op === 'extract');
  for (const [whole, value] of op === 'eq' && isPlain ? [args, args.toReversed()] : []) {
    for (const order of ['slt', 'ult'] as const) {
      for (const end of ['min', 'max'] as const) {
        const members = terms.chains.membersOf(`${order} ${end}`, [whole]);
        const isBeyond = (member: Term): Term => (end === 'min' ? member[order](value) : value[order](member));
        if (members.length > 1) yield { whole, value, members, isBeyond };
      }
    }
  }
}

/** A value is the greatest of many when it is one of them, and none is greater. */
function spreadEquation(term: Term): Term {
  const [extreme] = extremesIn(term);
  if (!extreme || extreme.members.includes(extreme.value)) return term;
  const { members, value, isBeyond } = extreme;
  const isOne = members.reduce((any, member) => any.or(member.eq(value)), term.like(0));
  return members.reduce((all, member) => all.and(isBeyond(member).not()), isOne);
}

/** `phminposuw` finds any minimum or maximum, once some bits are flipped. This moves the flipping outside. */
export function unflipped(choice: Term): Term {
  const [{ op, args: compared }, ...arms] = choice.args;
  if (op !== 'ult' || !arms.every((arm) => compared.includes(arm)) || choice.width > 16) return choice;
  const top = 1n << BigInt(choice.width - 1);
  const orders: [bigint, (a: Term, b: Term) => Term][] = [
    [top, (a, b) => a.slt(b)],
    [top - 1n, (a, b) => b.slt(a)],
    [2n * top - 1n, (a, b) => b.ult(a)],
  ];
  for (const [flip, isLess] of orders) {
    const [a, b] = compared.map((each) => each.xor(flip));
    if (a.id < compared[0].id && b.id < compared[1].id)
      return isLess(a, b).ite(arms[0].xor(flip), arms[1].xor(flip)).xor(flip);
  }
  return choice;
}

/** Vectors have only a signed comparison, so code flips the top bits to get the other. */
export function unsignedOrder(comparison: Term): Term {
  const top = 1n << BigInt(comparison.args[0].width - 1);
  const unflip = (term: Term): Term | undefined => {
    const { op, args, known } = term;
    if ((op === 'add' || op === 'xor') && args[1].known === top) return args[0];
    const flipped = term.xor(top);
    return known !== undefined || flipped.id < term.id ? flipped : undefined;
  };
  const [a, b] = comparison.args.map(unflip);
  return a && b ? a.ult(b) : comparison;
}

/** A term as a choice by one bit between two values, if it is one, or is a mask made of that bit. */
function asChoice(term: Term): [bit: Term, whenTrue: Term, whenFalse: Term] | undefined {
  const { op, args } = term;
  if (op === 'ite') return [args[0], args[1], args[2]];
  const mask = op === 'not' ? args[0] : term;
  if (mask.op !== 'sext' || mask.args[0].width !== 1) return undefined;
  const [bit] = mask.args;
  const isInverted = (op === 'not') !== (bit.op === 'not');
  return [bit.op === 'not' ? bit.args[0] : bit, term.like(isInverted ? 0 : -1), term.like(isInverted ? -1 : 0)];
}

/** Without a blend instruction, a choice is made with `and`, `andn` and `or`. This gives the choice back. */
export function unmasked(term: Term): Term {
  const { op, args } = term;
  const [a, b] = args.map(asChoice);
  const apply = (x: Term, y: Term): Term => (op === 'and' ? x.and(y) : x.or(y));
  if (a && a[0] === b?.[0]) return a[0].ite(apply(a[1], b[1]), apply(a[2], b[2]));
  const index = [a, b].findIndex((choice, i) => choice && args[i].op !== 'ite');
  const mask = [a, b][index];
  return mask && op === 'and' ? mask[0].ite(apply(mask[1], args[1 - index]), apply(mask[2], args[1 - index])) : term;
}
