// What all the parts of one proof about loops share.

import type { Attempt } from '../attempt.js';
import { Atoms } from '../counters/atoms.js';
import type { Form } from '../counters/form.js';
import type { Literal } from '../counters/intervals.js';
import { type Asked, Ledger } from '../counters/ledger.js';
import type { World } from '../symbolic/world.js';
import { postOrder, type Term, variablesOf } from '../terms/index.js';

const SHIFTS: ReadonlySet<string> = new Set(['shl', 'lshr', 'ashr']);

/** Gives up on one way of pairing the loops. The message says what stopped it. */
export class Stuck {
  constructor(
    readonly reason: string,
    /** The side, and the address of the loop or the instruction. */
    readonly at?: readonly [number, bigint],
  ) {}
}

export class Setting {
  readonly world: World;
  readonly atoms: Atoms;
  readonly asked: Asked = new Map();
  /** What `assume` and the buffers say of the counts. */
  readonly root: Ledger;
  /** The variables of invariants, and whether each stands for data and not for a count. */
  private readonly variables = new Map<Term, boolean>();
  private readonly foretold = new Set<Term>();
  private readonly counts: Set<Term>;
  private readonly data = new Map<Term, boolean>();
  private readonly amounts = new Map<Term, Term[]>();
  private readonly changing = new Map<Term, boolean>();

  constructor(readonly attempt: Attempt) {
    const { terms, anchors, oracle, buffers } = attempt.world;
    this.world = attempt.world;
    this.atoms = new Atoms(terms, (term) => anchors.isField(term));
    const pointers = buffers?.extents.flatMap((extent) => extent?.pointer ?? []) ?? [];
    for (const term of postOrder(pointers)) if (anchors.isField(term)) this.atoms.readThrough(term);
    const extents = buffers?.extents.flatMap((extent) => (extent ? [extent.size, extent.rows, extent.stride] : []));
    this.counts = new Set(variablesOf(extents ?? []));
    const conjuncts = oracle.assumptions.flatMap(conjunctsOf).filter((each) => !this.isData(each));
    this.root = ledgerFrom(conjuncts, () => new Ledger(this.atoms, this.asked));
  }

  /** Declares a variable of an invariant. */
  introduce(variable: Term, isData: boolean): Term {
    this.variables.set(variable, isData);
    return variable;
  }

  /** Declares a variable for something that the run will end with. It is data, and the same all through the run. */
  foretell(variable: Term): Term {
    this.foretold.add(variable);
    return variable;
  }

  /** Whether it depends on what memory holds, and not only on counters, pointers and arguments. */
  isData(term: Term): boolean {
    const { unknowns } = this.world;
    return this.mentions(term, this.data, (variable) => {
      const isRead = unknowns.meanings.has(variable) && !this.counts.has(variable);
      return (
        this.variables.get(variable) ??
        (isRead || this.foretold.has(variable) || unknowns.undefinedValues.has(variable))
      );
    });
  }

  /** Whether it has one value for the whole run, since it is a function of the input alone. */
  isFixed(term: Term): boolean {
    const { unknowns } = this.world;
    return !this.mentions(
      term,
      this.changing,
      (variable) =>
        this.variables.has(variable) ||
        unknowns.undefinedValues.has(variable) ||
        unknowns.isLater(variable) ||
        (unknowns.meanings.get(variable)?.inputs.some((input) => !this.isFixed(input)) ?? false),
    );
  }

  /** The counts by which something in a term is shifted. */
  shiftAmountsIn(root: Term): Term[] {
    const { amounts } = this;
    for (const term of amounts.has(root) ? [] : postOrder([root], (each) => amounts.has(each))) {
      if (amounts.has(term)) continue;
      const amount = SHIFTS.has(term.op) ? term.args[1] : undefined;
      const own = amount && amount.known === undefined && !this.isData(amount) ? [amount] : [];
      amounts.set(term, [...new Set([...term.args.flatMap((arg) => amounts.get(arg) as Term[]), ...own])]);
    }
    return amounts.get(root) as Term[];
  }

  isFixedForm(form: Form): boolean {
    return form.atoms.every((atom) => this.atoms.leavesOf(atom).every((leaf) => this.isFixed(leaf)));
  }

  private mentions(root: Term, known: Map<Term, boolean>, test: (variable: Term) => boolean): boolean {
    for (const term of known.has(root) ? [] : postOrder([root], (each) => known.has(each))) {
      if (!known.has(term))
        known.set(term, term.op === 'variable' ? test(term) : term.args.some((arg) => known.get(arg)));
    }
    return known.get(root) as boolean;
  }
}

/** A condition is easier to read once others have shown that nothing in it wraps, and may then be needless. */
function ledgerFrom(conditions: readonly Term[], empty: () => Ledger): Ledger {
  const isPlain = ({ form }: Literal): boolean =>
    form.atoms.every(({ origin }) => origin.kind !== 'remainder' || origin.divisor < 1n << 32n);
  const sizes = new Map(conditions.map((each) => [each, postOrder([each]).length]));
  const open = conditions.toSorted((a, b) => (sizes.get(a) as number) - (sizes.get(b) as number));
  let all = empty();
  while (open.length > 0) {
    const index = open.findIndex((each) => {
      const literal = all.read.literal(each);
      return literal && isPlain(literal);
    });
    all = all.assuming(open.splice(index, 1)[0]);
  }
  const plain = [...all.literals.values()].filter(isPlain).reduce((ledger, each) => ledger.assuming(each), empty());
  return conditions.reduce((ledger, each) => (ledger.truth(each) ? ledger : ledger.assuming(each)), plain);
}

export function conjunctsOf(condition: Term): Term[] {
  const [found, pending]: Term[][] = [[], [condition]];
  for (const each of pending) {
    const inner = each.op === 'not' ? each.args[0] : undefined;
    if (each.op === 'and') pending.push(...each.args);
    else if (inner?.op === 'or') pending.push(...inner.args.map((arg) => arg.not()));
    else if (each.known !== 1n) found.push(each);
  }
  return found;
}
