import { beforeDeadline, evaluate, type Model, postOrder, type Term } from '../terms/index.js';
import { type Answer, NONE, type Settled, STEPS } from './answer.js';
import { gateCost } from './gates/blast.js';
import { type BitOrder, GateProblem } from './gates/problem.js';
import { IntegerProblem } from './integers/problem.js';
import { type Normalised, normalise } from './normalise.js';

/** What one unit of effort buys, which is a millisecond or two of each. */
const SAT_STEPS = 40_000;
const BDD_STEPS = 8_000;
const INTEGER_NODES = 80;
const GATES = 30_000;

/** Limits on memory. */
const MAX_GATES = 2_000_000;
const MAX_BDD_STEPS = 4_000_000;
const MAX_TERMS_AS_INTEGERS = 4000;

/** Solvers run for this many units between looks at the clock. */
const STRIDE = 16;
/** A circuit that there is no time to finish is not begun. */
const GATES_PER_MS = 400;
const SMALL_POLYNOMIAL_ATOMS = 40;

/** Circuits for these defeat a SAT search. */
export function isHardArithmetic({ op, width }: Term): boolean {
  return width > 4 && (op === 'mul' || op === 'udiv' || op === 'urem' || op === 'sdiv' || op === 'srem');
}

/**
 * One question, with the procedures that run in this thread. Their effort is counted in steps, so results repeat, and
 * is cumulative: a second call with more effort goes on from where the first stopped.
 */
export class Goal {
  /** In normal form. */
  readonly conditions: readonly Term[];
  readonly size: number;
  readonly hasArithmetic: boolean;
  private readonly gatesNeeded: number;
  private circuit: GateProblem | undefined;
  private integerProblem: IntegerProblem | undefined;
  private spent = new Map<string, number>();

  constructor(
    private readonly original: readonly Term[],
    readonly deadline: number,
    /** Collects the steps that ran without deciding. */
    private readonly tried: Set<string> = new Set(),
    private readonly normalised: Normalised = normalise(original),
  ) {
    this.conditions = this.normalised.conditions;
    const order = postOrder(this.conditions);
    this.size = order.length;
    this.hasArithmetic = order.some(isHardArithmetic);
    this.gatesNeeded = order.reduce((total, term) => total + gateCost(term), 0);
  }

  get isLate(): boolean {
    return performance.now() >= this.deadline;
  }

  /** Runs `work`, which the deadline stops with `OutOfTime`. */
  timed<T>(work: () => T): T {
    return beforeDeadline(this.original[0].terms, this.deadline, work);
  }

  get integers(): IntegerProblem | undefined {
    if (this.size <= MAX_TERMS_AS_INTEGERS) this.integerProblem ??= new IntegerProblem(this.conditions);
    return this.integerProblem?.isTooLarge ? undefined : this.integerProblem;
  }

  /** The same question, given conditions that are each equal to one of its own. */
  restated(conditions: readonly Term[]): Goal {
    const next = normalise(conditions);
    const restore = (model: Model): Model => this.normalised.restore(next.restore(model));
    return new Goal(this.original, this.deadline, this.tried, { conditions: next.conditions, restore });
  }

  /** The question for the inputs on which `test`, a term over `conditions`, holds. */
  assuming(test: Term): Goal {
    return this.restated([...this.conditions, test]);
  }

  /** Takes an answer about `conditions`. A model counts only if it meets the conditions as they were first given. */
  settle(step: string, answer: Answer): Settled | undefined {
    if (answer.kind === 'none') return { kind: 'none', step };
    const model = answer.kind === 'found' && this.normalised.restore(answer.model);
    if (model && !evaluate(this.original, model).includes(0n)) return { kind: 'found', step, model };
    this.tried.add(answer.kind === 'unknown' && answer.why ? `${step} (${answer.why})` : step);
    return undefined;
  }

  byNormalising(): Settled | undefined {
    const { known } = this.conditions[0];
    if (known === undefined) return undefined;
    return this.settle(STEPS.normalise, known === 0n ? NONE : { kind: 'found', model: new Map() });
  }

  /** A few products of unknowns, which suit Z3 over integers and nothing here. */
  get isSmallPolynomial(): boolean {
    const problem = this.hasArithmetic ? this.integers : undefined;
    return problem !== undefined && !problem.isLinear && problem.atoms.length <= SMALL_POLYNOMIAL_ATOMS;
  }

  /** Every procedure, the likeliest first. */
  attempt(effort: number): Settled | undefined {
    return (
      this.byNormalising() ??
      (this.hasArithmetic
        ? (this.byIntegers(effort) ?? this.byTurns(effort))
        : (this.byTurns(effort) ?? this.byAlgebra()))
    );
  }

  /** SAT and BDDs in turn, each time for four times as long. */
  private byTurns(effort: number): Settled | undefined {
    const earlier = effort >= 1 ? this.byTurns(effort / 4) : undefined;
    return earlier ?? this.byBdd('significance', effort) ?? this.bySat(effort) ?? this.byBdd('use', effort);
  }

  byAlgebra(): Settled | undefined {
    return !this.isLate && this.integers?.isContradictory ? this.settle(STEPS.algebra, NONE) : undefined;
  }

  byIntegers(effort: number): Settled | undefined {
    const settled = this.byAlgebra();
    if (effort <= (this.spent.get(STEPS.integers) ?? 0)) return settled;
    this.spent.set(STEPS.integers, effort);
    if (settled || this.isLate || !this.integers?.suitsSearch(effort)) return settled;
    let nodes = 0;
    const answer = this.integers.search(() => ++nodes <= INTEGER_NODES * Math.sqrt(effort) && !this.isLate);
    return this.settle(STEPS.integers, answer);
  }

  bySat(effort: number): Settled | undefined {
    return this.byGates(STEPS.sat, STEPS.sat, effort, (circuit, units) => circuit.bySat(SAT_STEPS * units));
  }

  byBdd(order: BitOrder, effort: number): Settled | undefined {
    const affordable = Math.min(effort, MAX_BDD_STEPS / BDD_STEPS);
    const settled = this.byGates(STEPS.bdd, order, affordable, (circuit, units) =>
      circuit.byBdd(order, BDD_STEPS * units),
    );
    if (affordable < effort) this.circuit?.dropBdd(order);
    return settled;
  }

  /** Frees what the solvers have learned. */
  release(): void {
    [this.circuit, this.spent] = [undefined, new Map()];
  }

  private byGates(
    step: string,
    solver: string,
    effort: number,
    run: (circuit: GateProblem, units: number) => Answer,
  ): Settled | undefined {
    const affordable = Math.min(GATES * effort, MAX_GATES, GATES_PER_MS * (this.deadline - performance.now()));
    if (!this.circuit && this.gatesNeeded > affordable) return undefined;
    for (let units = this.spent.get(solver) ?? 0; units < effort && !this.isLate; ) {
      units = Math.min(units + STRIDE, effort);
      this.spent.set(solver, units);
      this.circuit ??= new GateProblem(this.conditions);
      const settled = this.settle(step, run(this.circuit, units));
      if (settled) return settled;
    }
    return undefined;
  }
}
