// The greatest of many values is below a limit when each of them is. A solver takes long to find that out for itself.
import { postOrder, type Term } from '../terms/index.js';

const CONNECTIVES: ReadonlySet<string> = new Set(['and', 'or', 'xor', 'not', 'ite', 'eq']);
const MOST_COMPARISONS = 2000;

/** The same condition, with each comparison of a minimum or a maximum spread over its members. */
export function spread(condition: Term): Term {
  const isConnective = ({ op, args }: Term): boolean => CONNECTIVES.has(op) && args.every(({ width }) => width === 1);
  const results = new Map<Term, Term>();
  for (const term of postOrder([condition], (each) => !isConnective(each))) {
    const args = isConnective(term) ? term.args.map((arg) => results.get(arg) as Term) : term.args;
    const isSame = args.every((arg, index) => arg === term.args[index]);
    results.set(term, isSame ? spreadComparison(term) : term.terms.build(term.op, 1, args, term.offset));
  }
  return results.get(condition) as Term;
}

function spreadComparison(term: Term): Term {
  const { op, args, terms } = term;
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
