import type { Bits } from '../../core/bits/bits.js';
import { FIXED, type Layout } from '../layout/blocks.js';
import { postOrder, type Term, Terms } from '../terms/index.js';
import { Alternatives } from './alternatives.js';
import { Anchors, type StackPhase } from './anchors.js';
import { Budget } from './budget.js';
import type { Buffers } from './contract/buffers.js';
import { Distances } from './distances.js';
import { Folds } from './folds.js';
import { Footprint } from './footprint.js';
import { type Holding, Lineage } from './lineage.js';
import { Oracle, type OracleOptions } from './oracle.js';
import type { Steering } from './steering.js';
import { Unknowns } from './unknowns.js';

export function identical(a: Bits, b: Bits): boolean {
  return a === b || (a.known !== undefined && a.known === b.known);
}

/** What the sides share during one attempt at a proof. */
export class World {
  readonly terms = new Terms();
  readonly unknowns = new Unknowns(this.terms);
  readonly anchors: Anchors;
  readonly alternatives: Alternatives;
  readonly budget: Budget;
  readonly footprint: Footprint;
  readonly oracle: Oracle;
  readonly distances: Distances;
  readonly folds = new Folds(this);
  /** By side. */
  readonly lineages: Lineage[];
  /** The variables in which the caller, or a function that was called, may have put a pointer. */
  readonly holdings = new Map<Term, Holding>();
  /** Whether a signal handler overwrites what it may. */
  hasSignals = false;
  /** Why a condition that has one of these terms in it may hold though no run shows it. True is in all. */
  readonly caveats = new Map<Term, { reason: string; advice: string }>();
  /** Present for a contract. */
  buffers: Buffers | undefined;
  /** Present while a run is for one case of many. */
  steering: Steering | undefined;

  constructor(
    readonly layout: Layout,
    deadline: number,
    options: OracleOptions,
    phase?: StackPhase,
  ) {
    this.anchors = new Anchors(this.terms, layout, phase);
    this.alternatives = new Alternatives((term) => this.anchors.isField(term));
    this.budget = new Budget(this.terms, deadline);
    this.footprint = new Footprint(layout, this.anchors, this.unknowns);
    this.oracle = new Oracle(this, options);
    this.distances = new Distances(this);
    this.lineages = layout.programs.map((_, side) => new Lineage(this, side));
    // Code at a fixed address has a base too, which says where a value came from and adds nothing to it.
    if (layout.blocks.includes(FIXED)) this.oracle.assume(this.anchors.variableOf(FIXED).not());
  }

  caveatOn(condition: Term): { reason: string; advice: string } | undefined {
    const terms = this.caveats.size > 0 ? [this.terms.constant(1, 1), ...postOrder([condition])] : [];
    return terms.flatMap((term) => this.caveats.get(term) ?? [])[0];
  }

  /** `ite` that leaves plain numbers as they are, so that code on known values makes no terms. */
  select(condition: Bits, whenTrue: Bits, whenFalse: Bits): Bits {
    return identical(whenTrue, whenFalse) ? whenTrue : condition.ite(whenTrue, whenFalse);
  }
}
