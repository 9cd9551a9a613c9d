import { postOrder, type Term } from '../terms/index.js';

const MOST_ALTERNATIVES = 8;

/** Values, each with the condition under which it is the one. Exactly one condition holds. */
type Choice = ReadonlyMap<Term, Term>;

/**
 * Takes apart addresses that joined paths, or a `cmov`, have made a choice among a few. Accessing each by itself keeps
 * it at a fixed offset from its own base.
 */
export class Alternatives {
  private readonly choices = new Map<Term, Choice>();

  constructor(private readonly isWhole: (term: Term) => boolean) {}

  of(address: Term): Choice {
    const isLeaf = (term: Term): boolean => term.width === 1 || this.choices.has(term) || this.isWhole(term);
    for (const term of this.choices.has(address) ? [] : postOrder([address], isLeaf)) {
      if (this.choices.has(term)) continue;
      const choice = this.isWhole(term) ? undefined : this.derive(term);
      this.choices.set(term, choice && choice.size <= MOST_ALTERNATIVES ? choice : new Map([[term, term.lift(1, 1n)]]));
    }
    return this.choices.get(address) as Choice;
  }

  private derive(term: Term): Choice | undefined {
    const { op, args, width, offset, terms } = term;
    const merged = new Map<Term, Term>();
    const add = (value: Term, when: Term): void => {
      if (when.known !== 0n) merged.set(value, when.or(merged.get(value) ?? 0));
    };
    const choices = args.map((arg) => this.choices.get(arg) as Choice);
    if (width === 1) {
      // A choice between two constants normalises to arithmetic on its condition.
      add(term.like(1), term);
      add(term.like(0), term.not());
    } else if (op === 'ite') {
      for (const [value, when] of choices[1]) add(value, when.and(args[0]));
      for (const [value, when] of choices[2]) add(value, when.and(args[0].not()));
    } else if (choices.some(({ size }) => size > 1)) {
      const [firsts, seconds] = choices;
      if (firsts.size * (seconds?.size ?? 1) > 2 * MOST_ALTERNATIVES) return undefined;
      for (const [first, when] of firsts) {
        if (!seconds) add(terms.build(op, width, [first], offset), when);
        for (const [second, also] of seconds ?? []) add(terms.build(op, width, [first, second]), when.and(also));
      }
    }
    return merged.size > 0 ? merged : undefined;
  }
}
