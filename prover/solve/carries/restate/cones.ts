// Guesses at the few words, and the carry into them, from which a condition is computed.
import { postOrder, type Term } from '../../../terms/index.js';

const MAX_TERMS = 40;
const MAX_WORDS = 3;
const MAX_CARRIES = 12;
const MAX_BITWISE_DEPTH = 4;
const MAX_SUM_DEPTH = 3;

export interface Cone {
  /** The values that are compared, or have their top bits looked at. */
  readonly words: readonly Term[];
  readonly constants: readonly Term[];
  /** What the rest is computed from. At most one is a single bit. */
  readonly leaves: readonly Term[];
}

function isBitwise({ op }: Term): boolean {
  return op === 'and' || op === 'or' || op === 'xor' || op === 'not';
}

function isSum({ op }: Term): boolean {
  return op === 'add' || op === 'sub' || op === 'not';
}

export class Cones {
  private readonly flags = new Map<Term, boolean>();

  /** Whether a term is computed from single bits alone. */
  private isFlag(root: Term): boolean {
    const { flags } = this;
    for (const term of flags.has(root) ? [] : postOrder([root], (each) => flags.has(each))) {
      flags.set(term, term.width === 1 || (term.op !== 'variable' && term.args.every((arg) => flags.get(arg))));
    }
    return flags.get(root) as boolean;
  }

  private flagsUnder(root: Term): Set<Term> {
    const bits = new Set([root]);
    for (const term of bits) {
      if (bits.size < MAX_TERMS)
        for (const arg of term.args) if (arg.known === undefined && this.isFlag(arg)) bits.add(arg);
    }
    return bits;
  }

  /** A guess at the place in a long number of the highest word that a condition looks at: later words are higher. */
  placeOf(condition: Term): number {
    const operands = [...this.flagsUnder(condition)].flatMap(({ args }) => args);
    return Math.max(-1, ...operands.filter((each) => !this.isFlag(each)).map(({ id }) => id));
  }

  *of(root: Term): Generator<Cone> {
    const bits = this.flagsUnder(root);
    const carries = [...bits].filter((term) => term.width === 1 && term !== root && term.op !== 'not');
    const isDeep = [...bits].some(({ op, args }) => op === 'extract' && isBitwise(args[0]));
    for (const carry of [undefined, ...carries.slice(0, MAX_CARRIES)]) {
      for (let depth = 0; depth <= (isDeep ? MAX_BITWISE_DEPTH : 0); depth++) {
        const cone = this.cutAt(root, carry, depth);
        if (cone) yield cone;
      }
    }
  }

  private cutAt(root: Term, carry: Term | undefined, depth: number): Cone | undefined {
    const [terms, words, constants] = [new Set([root]), new Set<Term>(), new Set<Term>()];
    const include = (term: Term, levels: number): void => {
      if (term.known !== undefined) constants.add(term);
      else if (this.isFlag(term)) terms.add(term);
      else if (levels > 0 && isBitwise(term))
        for (const arg of term.args) include(arg, levels - Number(term.op !== 'not'));
      else words.add(term);
    };
    for (const term of terms) {
      if (term.op === 'variable' && term !== carry) return undefined;
      if (term !== carry) for (const arg of term.args) include(arg, term.op === 'extract' ? depth : 0);
      if (terms.size > MAX_TERMS || words.size > MAX_WORDS) return undefined;
    }
    const [first] = words;
    if (!first || [...words].some(({ width }) => width !== first.width)) return undefined;
    const leaves = new Set([...(carry ? [carry] : []), ...[...words].flatMap((word) => this.leavesOf(word, words))]);
    if ([...leaves].filter(({ width }) => width === 1).length > 1) return undefined;
    return {
      words: [...words],
      constants: [...constants].filter(({ width }) => width === first.width),
      leaves: [...leaves],
    };
  }

  /** A word stands for itself, unless it is a short sum with another of the words in it. */
  private leavesOf(word: Term, words: ReadonlySet<Term>): Term[] {
    const hasWord = (term: Term, levels: number): boolean =>
      levels > 0 && isSum(term) && term.args.some((arg) => words.has(arg) || hasWord(arg, levels - 1));
    const hasFlag = (term: Term): boolean => isSum(term) && term.args.some((arg) => this.isFlag(arg));
    const expand = (term: Term, levels: number): Term[] => {
      if (term.known !== undefined || (term !== word && words.has(term))) return [];
      if (term.width === 1) return [term.op === 'not' ? term.args[0] : term];
      const goesOn = this.isFlag(term) || hasWord(term, levels) || (levels > 0 && hasFlag(term));
      return goesOn ? term.args.flatMap((arg) => expand(arg, levels - 1)) : [term];
    };
    return hasWord(word, MAX_SUM_DEPTH) ? expand(word, MAX_SUM_DEPTH) : [word];
  }
}
