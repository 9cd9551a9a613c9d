import type { Term } from './term.js';

/** Every term under `roots` once, each after its arguments. Nothing is visited below a term that `isLeaf` accepts. */
export function postOrder(roots: readonly Term[], isLeaf?: (term: Term) => boolean): Term[] {
  const seen = new Set(roots);
  for (const term of seen) {
    if (!isLeaf?.(term)) for (const arg of term.args) seen.add(arg);
  }
  return [...seen].sort((a, b) => a.id - b.id);
}

/** In the order in which they were made. */
export function variablesOf(roots: readonly Term[]): Term[] {
  return postOrder(roots).filter((term) => term.op === 'variable');
}

/** `term` over other arguments, normalised. */
function withArgs(term: Term, args: readonly Term[]): Term {
  if (args.every((arg, index) => arg === term.args[index])) return term;
  const { terms } = term;
  const outer = terms.site;
  terms.site = term.site;
  const rebuilt = terms.build(term.op, term.width, args, term.offset);
  terms.site = outer;
  return rebuilt;
}

/** Rebuilds from the leaves up. `change` is given each term over its new arguments, and the term that it was. */
export function transform(
  roots: readonly Term[],
  change: (rebuilt: Term, original: Term) => Term,
  isLeaf?: (term: Term) => boolean,
): Term[] {
  const results = new Map<Term, Term>();
  const current = (term: Term): Term => results.get(term) ?? term;
  for (const term of postOrder(roots, isLeaf)) {
    results.set(term, change(isLeaf?.(term) ? term : withArgs(term, term.args.map(current)), term));
  }
  return roots.map(current);
}

/** Puts each replacement (of any term, not only a variable) in place, once, and normalises what is above it. */
export function substitute(roots: readonly Term[], replacements: ReadonlyMap<Term, Term>): Term[] {
  return transform(
    roots,
    (rebuilt, original) => replacements.get(original) ?? rebuilt,
    (term) => replacements.has(term),
  );
}
