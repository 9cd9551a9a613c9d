// Polynomials modulo 2^width, for Newton's iteration and exact division. Once an input's low bits are fixed, the rest of
// it comes with a power of two, and so its high powers vanish.
import { maskOf, trailingZeros } from '../../core/bits/operations.js';
import { applyOp } from '../terms/evaluate.js';
import { postOrder, substitute, type Term, variablesOf } from '../terms/index.js';
import { type Answer, NONE, UNKNOWN } from './answer.js';
import type { Effort } from './effort.js';
import { Atoms, added, constantIn, type Form, formOf, mapped, UNIT } from './forms.js';

/** How many low bits of an input to try each value of. */
const LOW_BITS = [1, 3, 5, 8];
const MAX_INPUTS = 3;
const MAX_PRODUCT_PARTS = 5000;

function scaled(form: Form, exponent: number): Form {
  return mapped(form, (coefficient) => coefficient << BigInt(exponent));
}

/** How many of the low bits are those of the constant. */
function fixedBits(form: Form, width: number): number {
  let bits = 0n;
  for (const [atom, coefficient] of form) if (atom !== UNIT) bits |= coefficient;
  return trailingZeros(bits, width);
}

class Residues {
  /** Congruent to each term modulo 2^width, for some integer values of the atoms. */
  private readonly forms = new Map<Term, Form>();
  private readonly atoms = new Atoms();

  constructor(
    roots: readonly Term[],
    private readonly effort: Effort,
  ) {
    for (const term of postOrder(roots)) {
      effort.spend(20);
      const form = this.translate(term) ?? this.unknown();
      this.forms.set(
        term,
        mapped(form, (coefficient) => coefficient & maskOf(term.width)),
      );
    }
  }

  of(term: Term): Form {
    return this.forms.get(term) as Form;
  }

  /** Ranges play no part here. */
  private unknown(): Form {
    return formOf(this.atoms.fresh(0n, 0n));
  }

  private constantOf(term: Term): bigint | undefined {
    return fixedBits(this.of(term), term.width) === term.width ? constantIn(this.of(term)) : undefined;
  }

  /** The value itself, and not just one that is congruent to it. */
  private exact(term: Term): Form {
    if (this.constantOf(term) !== undefined) return this.of(term);
    return added(this.of(term), scaled(this.unknown(), term.width));
  }

  private translate(term: Term): Form | undefined {
    const { op, args, offset } = term;
    if (op === 'constant' || op === 'variable') return op === 'constant' ? formOf(UNIT, term.facts.min) : undefined;
    const [a, b, c] = args.map((arg) => this.of(arg));
    const known = args.map((arg) => this.constantOf(arg)) as bigint[];
    if (known.every((value) => value !== undefined)) return formOf(UNIT, applyOp(term, known[0], known[1], known[2]));
    switch (op) {
      case 'add':
      case 'sub':
        return added(a, b, op === 'add' ? 1n : -1n);
      case 'not':
        return added(formOf(UNIT, -1n), a, -1n);
      case 'mul':
        this.effort.spend(Math.min(a.size * b.size, MAX_PRODUCT_PARTS) * (2 + a.size / 8));
        return a.size * b.size <= MAX_PRODUCT_PARTS ? this.atoms.multiply(a, b) : undefined;
      case 'extract':
        return fixedBits(a, args[0].width) >= offset ? mapped(a, (each) => each >> BigInt(offset)) : undefined;
      case 'concat':
        return added(scaled(a, args[1].width), this.exact(args[1]));
      case 'sext':
        return added(a, scaled(this.unknown(), args[0].width));
      case 'ite':
        return known[0] === undefined ? undefined : known[0] === 1n ? b : c;
      case 'eq':
        return [...added(a, b, -1n).values()].some((each) => each & maskOf(args[0].width)) ? undefined : formOf(UNIT);
      case 'and':
      case 'or':
      case 'xor':
        return this.bitwise(term, a, known[1]);
      default:
        return undefined;
    }
  }

  /** With a constant, above whose low bits all are alike. */
  private bitwise(term: Term, value: Form, mask: bigint | undefined): Form | undefined {
    const { op, width } = term;
    const low = fixedBits(value, width);
    if (mask === undefined) return undefined;
    const high = mask >> BigInt(low);
    const result = formOf(UNIT, applyOp(term, constantIn(value), mask, 0n));
    if (op === 'and' && high === 0n) return result;
    const keepsRest = high === (op === 'and' ? maskOf(width - low) : 0n);
    return keepsRest ? added(added(value, formOf(UNIT, constantIn(value)), -1n), result) : undefined;
  }
}

function isImpossible(conditions: readonly Term[], effort: Effort): boolean {
  if (conditions.some(({ known }) => known === 0n)) return true;
  const residues = new Residues(conditions, effort);
  return conditions.some((condition) => residues.of(condition).size === 0);
}

function isImpossibleByLowBits(conditions: readonly Term[], input: Term, bits: number, effort: Effort): boolean {
  const rest = input.terms.variable(`above bit ${bits} of ${input.id}`, input.width - bits);
  for (let value = 2 ** bits - 1; value >= 0; value--) {
    const fixed = new Map([[input, rest.concat(input.terms.constant(bits, value))]]);
    if (!isImpossible(substitute(conditions, fixed), effort)) return false;
  }
  return true;
}

function isProductOfUnknowns({ op, args }: Term): boolean {
  return op === 'mul' && args[1].known === undefined;
}

/** It can prove, but never refute. */
export function byModularAlgebra(conditions: readonly Term[], effort: Effort): Answer {
  const products = postOrder(conditions).filter(isProductOfUnknowns);
  if (!postOrder(products.flatMap(({ args }) => args)).some(isProductOfUnknowns)) return UNKNOWN;
  const inputs = variablesOf(products.slice(0, 2)).slice(0, MAX_INPUTS);
  const splits = LOW_BITS.flatMap((bits) =>
    inputs.filter(({ width }) => width > bits).map((input) => ({ input, bits })),
  );
  const isProved = effort.attempt(
    () =>
      isImpossible(conditions, effort) ||
      splits.some(({ input, bits }) => isImpossibleByLowBits(conditions, input, bits, effort)),
  );
  return isProved ? NONE : UNKNOWN;
}
