import { Random } from '../../core/random.js';
import { type DecideOptions, decide, decideQuickly, type Obstacle, type Query } from '../solve/index.js';
import { type Model, postOrder, type Term, variablesOf } from '../terms/index.js';
import type { Anchors } from './anchors.js';
import { type Budget, OverBudget } from './budget.js';
import { drawing, type Hints, homeOf } from './draw.js';
import type { Footprint } from './footprint.js';
import { Sample } from './sample.js';
import type { Unknowns } from './unknowns.js';

const POOL_SIZE = 16;
const MOST_JUMP_TARGETS = 1024;

export type OracleOptions = Omit<DecideOptions, 'deadline'>;

export type Answer =
  | { kind: 'none'; step: string }
  | { kind: 'found'; step: string; sample: Sample }
  /** `unreal` is set when the solver's model is no real input: in the end, that is down to an approximation. */
  | { kind: 'unknown'; tried: string[]; sampled: number; unreal?: boolean; obstacle?: Obstacle };

/** Answers questions about the inputs that meet the assumptions, from samples where it can. */
export class Oracle {
  readonly assumptions: Term[] = [];
  private readonly random: Random;
  private constants: bigint[] = [];
  private pool: Sample[] = [];
  private filled = false;
  private constrained = new Map<Term, boolean>();

  private readonly unknowns: Unknowns;
  private readonly footprint: Footprint;
  private readonly budget: Budget;
  private readonly places: Hints['places'];

  constructor(
    {
      unknowns,
      footprint,
      budget,
      anchors,
    }: { unknowns: Unknowns; footprint: Footprint; budget: Budget; anchors: Anchors },
    private readonly options: OracleOptions,
  ) {
    [this.unknowns, this.footprint, this.budget, this.places] = [unknowns, footprint, budget, anchors.variables];
    this.random = new Random(options.seed);
  }

  assume(condition: Term): void {
    if (condition.known === 1n) return;
    this.assumptions.push(condition);
    this.constrained = new Map(variablesOf(this.assumptions).map((variable) => [variable, true]));
    this.constants = postOrder(this.assumptions).flatMap(({ known, width }) => (width > 1 ? (known ?? []) : []));
    [this.pool, this.filled] = [this.pool.filter((sample) => sample.holds(condition)), false];
  }

  /** A few inputs that meet the assumptions. Their pointers may point anywhere. */
  get samples(): readonly Sample[] {
    for (let tries = 0; !this.filled && tries < 4 * POOL_SIZE && this.pool.length < POOL_SIZE; tries++) {
      const sample = this.draw();
      if (sample) this.pool.push(sample);
    }
    this.filled = true;
    return this.pool;
  }

  /** One try at a new input that meets the assumptions. Narrow ones are met by varying an input that does. */
  draw(hints: Partial<Hints> = {}): Sample | undefined {
    const { random, pool, assumptions } = this;
    const fresh = drawing(random, { ...this.plainHints, constants: this.constants, ...hints });
    const parent = assumptions.length > 0 && pool.length > 0 && random.below(3) > 0 ? random.pick(pool) : undefined;
    let constrained = true;
    const sample = new Sample(this.unknowns, (variable) => {
      const inherited = constrained ? parent?.model.get(variable) : undefined;
      if (inherited !== undefined && this.places.has(variable)) return inherited;
      if (inherited === undefined || random.below(4) === 0) return fresh(variable);
      // A narrow assumption mostly leaves the low bits free.
      const bits = 1 + random.below(1 + random.below(variable.width));
      return random.below(2) === 0 ? inherited : inherited ^ random.uniform(bits);
    });
    const valid = assumptions.every((assumption) => sample.holds(assumption));
    constrained = false;
    return valid ? sample : undefined;
  }

  /** Whether the assumptions mention all the variables of a term, and so may say something of it. */
  isConstrained(term: Term): boolean {
    if (this.assumptions.length === 0) return false;
    const constrained = this.constrained.get(term) ?? variablesOf([term]).every((each) => this.constrained.get(each));
    this.constrained.set(term, constrained);
    return constrained;
  }

  admits(sample: Sample): boolean {
    return this.assumptions.every((each) => sample.holds(each)) && this.footprint.admits(sample);
  }

  private get plainHints(): Hints {
    return { pointers: this.footprint.pointers, places: this.places, indexes: new Set(), constants: [], magnitude: 7 };
  }

  /** Whether some input meets the condition, when that is cheap to tell. `roughly` is a simpler one that it implies. */
  possible(condition: Term, roughly: Term = condition): boolean | undefined {
    if (this.witness(condition)) return true;
    if (roughly !== condition && this.possible(roughly) === false) return false;
    const { kind } = this.solveQuickly({ assumptions: this.assumptions, violation: condition });
    return kind === 'unknown' ? undefined : kind === 'found';
  }

  /** Bounds on a term for the inputs that meet `when`, if some that are at most `span` apart can be shown. */
  bounds(term: Term, when: Term, span: bigint): [bigint, bigint] | undefined {
    const seen = this.valuesInPool(term, when);
    let [low, high] = [seen[0], seen.at(-1) ?? 0n];
    for (let round = 0; seen.length === 0 || high - low <= span; round++) {
      const answer = this.findQuickly(seen.length === 0 ? when : when.and(term.sub(low).ugt(high - low)));
      if (answer.kind === 'none') return [low ?? 0n, high];
      if (answer.kind === 'unknown') break;
      const value = answer.sample.value(term);
      // Exact bounds are worth a few questions. After that they grow fast enough to get somewhere.
      const slack = round < 8 ? 0n : (high - low) / 2n;
      if (seen.push(value) === 1) [low, high] = [value, value];
      else if (value < low) low = value - slack > term.facts.min ? value - slack : term.facts.min;
      else high = value + slack < term.facts.max ? value + slack : term.facts.max;
    }
    return undefined;
  }

  /** The values that a term can take for the inputs that meet `when`. The search stops at one that is not wanted. */
  values(term: Term, when: Term, wanted: (value: bigint) => boolean): { values: bigint[]; complete: boolean } {
    const values = this.valuesInPool(term, when);
    let others = values.reduce((rest, value) => rest.and(term.ne(value)), when);
    let complete = false;
    while (values.length < MOST_JUMP_TARGETS && values.every(wanted)) {
      const answer = this.findQuickly(others);
      complete = answer.kind === 'none';
      if (answer.kind !== 'found') break;
      values.push(answer.sample.value(term));
      others = others.and(term.ne(answer.sample.value(term)));
    }
    return { values: values.filter(wanted).sort((a, b) => Number(a - b)), complete };
  }

  /** An input that meets the condition, at a small and fixed effort. */
  findQuickly(condition: Term): Answer {
    const sample = this.witness(condition);
    if (sample) return { kind: 'found', step: 'sampling', sample };
    const loose = this.solveQuickly({ assumptions: this.assumptions, violation: condition });
    if (loose.kind !== 'unknown' || !loose.unreal) return loose;
    return this.solveQuickly(this.strictly(condition));
  }

  /** An input that meets the condition, by all means. An `incidental` query is not written out if a sample answers it. */
  async find(condition: Term, deadline: number, role?: 'incidental'): Promise<Answer> {
    const sample = this.witness(condition, true);
    if (sample && (role || !this.options.emitSmt)) return { kind: 'found', step: 'sampling', sample };
    const loose = await this.solve({ assumptions: this.assumptions, violation: condition }, deadline);
    if (loose.kind !== 'found' && sample) return { kind: 'found', step: 'sampling', sample };
    if (loose.kind !== 'unknown' || !loose.unreal) return loose;
    try {
      return await this.solve(this.strictly(condition), deadline);
    } catch (caught) {
      if (!(caught instanceof OverBudget)) throw caught;
      return { kind: 'unknown', tried: ['pointers that may overlap'], sampled: 0 };
    }
  }

  /** Whether `assume` can be met at all, if pointers may point anywhere. */
  async satisfiableAnywhere(deadline: number): Promise<boolean> {
    const assumptions = [...this.assumptions, ...this.unknowns.agreements(this.assumptions, this.budget)];
    const violation = this.unknowns.terms.constant(1, 1);
    return (await decide({ assumptions, violation }, { ...this.options, deadline })).kind !== 'none';
  }

  private witness(condition: Term, forget: boolean = false): Sample | undefined {
    if (condition.known === 0n) return undefined;
    const index = this.samples.findIndex((sample) => {
      if (performance.now() > this.budget.deadline) return false;
      const fits = sample.holds(condition) && this.admits(sample);
      if (forget && this.unknowns.terms.size > 20_000) sample.forget();
      return fits;
    });
    if (index > 0) this.pool.unshift(...this.pool.splice(index, 1));
    return index < 0 ? undefined : this.pool[0];
  }

  private valuesInPool(term: Term, when: Term): bigint[] {
    const witnesses = this.samples.filter((sample) => sample.holds(when) && this.admits(sample));
    return [...new Set(witnesses.map((sample) => sample.value(term)))].sort((a, b) => Number(a - b));
  }

  /** With all that is known of memory and approximations spelt out. */
  private strictly(condition: Term): Query {
    const assumptions = [...this.assumptions, ...this.footprint.apart()];
    const agreements = this.unknowns.agreements([...assumptions, condition], this.budget);
    return { assumptions: [...assumptions, ...agreements], violation: condition };
  }

  private solveQuickly(query: Query): Answer {
    this.budget.check();
    const decision = decideQuickly(query, this.budget.deadline);
    return decision.kind === 'found' ? this.realise(query, decision.model, decision.step) : decision;
  }

  private async solve(query: Query, deadline: number): Promise<Answer> {
    const decision = await decide(query, { ...this.options, deadline });
    return decision.kind === 'found' ? this.realise(query, decision.model, decision.step) : decision;
  }

  /** A real input from a model, which may have pointers collide by accident. */
  private realise({ assumptions, violation }: Query, model: Model, step: string): Answer {
    const roots = [violation, ...assumptions];
    const asked = new Set(this.unknowns.variablesUnder(roots));
    const pointers = [...this.footprint.pointers];
    const fresh = drawing(this.random, this.plainHints);
    for (const spread of pointers.length > 0 ? [true, false] : [false]) {
      const sample = new Sample(this.unknowns, (variable) => {
        if (!asked.has(variable)) return this.places.has(variable) ? 0n : fresh(variable);
        const value = model.get(variable) ?? 0n;
        return spread && pointers.includes(variable) ? homeOf(pointers.indexOf(variable)) + (value & 0x3fn) : value;
      });
      if (!roots.every((root) => sample.holds(root)) || !this.admits(sample)) continue;
      if (this.pool.length === 0) this.filled = false;
      this.pool = [sample, ...this.pool.slice(0, POOL_SIZE - 1)];
      return { kind: 'found', step, sample };
    }
    return { kind: 'unknown', tried: [step], sampled: 0, unreal: true };
  }
}
