// The rules push a slice of a sum into its operands. Algebra does better to cut it from the sum, whose carries it shares.
import type { Term } from '../terms/index.js';

export interface Origin {
  readonly whole: Term;
  readonly offset: number;
}

/** What `term` is a slice of, if that is older and is among the terms of the question. */
export function originAmong(present: { has(term: Term): boolean }, term: Term): Origin | undefined {
  const origin = term.terms.origins.get(term);
  return origin && origin.whole.id < term.id && present.has(origin.whole) ? origin : undefined;
}
