import { inOrder, type Term } from './term.js';

/** Operations for which neither order nor grouping matters. */
export type ChainKind = 'and' | 'or' | 'xor' | 'mul' | `${'ult' | 'slt'} ${'min' | 'max'}`;

/** A longer chain counts as a single member, which keeps the cost of one operation constant. */
const MAX_MEMBERS = 64;
/** One round of a vectorised minimum or mask can take in this many, in another order than the plain loop. */
const MAX_IDEMPOTENT = 600;

/** Hash-consing up to order and grouping. As with sums, the first term built for a set of members stands for it. */
export class Chains {
  private readonly chains = new Map<Term, { kind: ChainKind; members: readonly Term[] }>();
  private readonly terms = new Map<string, Term>();

  /** What `operands` are made of by `kind`, sorted, with repeats. */
  membersOf(kind: ChainKind, operands: readonly Term[]): Term[] {
    const members = operands.flatMap((operand) => {
      const chain = this.chains.get(operand);
      return chain?.kind === kind ? chain.members : operand;
    });
    return (
      members.length > (kind === 'xor' || kind === 'mul' ? MAX_MEMBERS : MAX_IDEMPOTENT) ? [...operands] : members
    ).sort(inOrder);
  }

  /** The term that stands for sorted `members`; `make` supplies it the first time. */
  termFor(kind: ChainKind, members: readonly Term[], make: () => Term): Term {
    if (members.length === 1) return members[0];
    const key = `${kind} ${members.map((member) => member.id)}`;
    const term = this.terms.get(key) ?? make();
    this.terms.set(key, term);
    const isCircular = members.some((member) => member.id >= term.id);
    if (term.args.length > 0 && !isCircular && !this.chains.has(term)) this.chains.set(term, { kind, members });
    return term;
  }
}
