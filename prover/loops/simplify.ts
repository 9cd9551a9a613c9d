import { COUNTER_WIDTH } from '../counters/atoms.js';
import type { Form } from '../counters/form.js';
import type { Ledger } from '../counters/ledger.js';
import { postOrder, type Term } from '../terms/index.js';
import { unflipped, unmasked, unsignedOrder } from './extremes.js';
import type { Setting } from './setting.js';

const MOST_SPELLINGS = 8;

/** Puts what a ledger knows into terms about data: counts that it fixes become numbers, and equal ones are spelt alike. */
export class Simplifier {
  private readonly results = new Map<Term, Term>();
  private readonly spellings: Form[] = [];

  constructor(
    private readonly setting: Setting,
    readonly ledger: Ledger,
  ) {}

  /** Equal to `root` for the ledger's inputs. */
  simplify(root: Term): Term {
    const { results, setting } = this;
    const isCount = (term: Term): boolean => term.width <= COUNTER_WIDTH && !setting.isData(term);
    for (const term of postOrder([root], (each) => results.has(each) || isCount(each))) {
      if (!results.has(term)) results.set(term, isCount(term) ? this.count(term) : this.rebuilt(term));
    }
    return results.get(root) as Term;
  }

  private rebuilt(term: Term): Term {
    const args = term.args.map((arg) => this.results.get(arg) as Term);
    const isSame = args.every((arg, i) => arg === term.args[i]);
    const result = isSame ? term : term.terms.build(term.op, term.width, args, term.offset);
    const [inner] = result.op === 'extract' ? result.args : [];
    if (inner?.op === 'xor')
      return inner.args.map((arg) => arg.extract(result.offset, result.width)).reduce((a, b) => a.xor(b));
    if ((result.op === 'and' || result.op === 'or') && result.width > 1) return unmasked(result);
    if (result.op === 'slt') return unsignedOrder(result);
    return result.op === 'ite' ? unflipped(result) : result;
  }

  private count(term: Term): Term {
    const { ledger, setting, spellings } = this;
    if (term.known !== undefined) return term;
    if (term.width === 1) {
      const truth = ledger.truth(term);
      if (truth !== undefined) return term.like(Number(truth));
    }
    const form = ledger.read.congruent(term);
    const [only] = form.atoms;
    if (
      only?.origin.kind === 'term' &&
      only.origin.term === term &&
      term.args.length > 0 &&
      !setting.atoms.isWhole(term)
    ) {
      for (const arg of term.args) this.simplify(arg);
      return this.rebuilt(term);
    }
    const [low, high] = ledger.range(form);
    if (low === high) return term.like(low);
    if (form.atoms.every(({ origin }) => origin.kind === 'term' && !origin.signed && origin.term.op === 'variable')) {
      if (term.width < 32) return term;
    }
    for (const spelling of spellings) {
      const [least, most] = ledger.range(form.minus(spelling));
      if (least === most) return setting.atoms.termOf(spelling.plus(least), term.width);
    }
    if (spellings.length < MOST_SPELLINGS) spellings.push(form);
    return setting.atoms.termOf(form, term.width);
  }
}
