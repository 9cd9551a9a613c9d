import { beforeDeadline, OutOfTime, type Term } from '../terms/index.js';
import { byAbstraction } from './abstract.js';
import { byCarriesInFull, byFirstTries, FEW_TERMS } from './algebras.js';
import { type Settled, STEPS } from './answer.js';
import { CaseAnalysis } from './cases.js';
import { conjunctsOf } from './conjuncts.js';
import type { Hunter } from './enumerate.js';
import { Goal } from './goal.js';
import { withEqualTermsMerged } from './merge.js';
import type { DecideOptions, Decision, Obstacle, Query } from './query.js';
import { bySampling } from './sample.js';
import { casesOf, relatedTo, shapeOf } from './split.js';

const FIRST_SAMPLES = 8;
const LIGHT_EFFORT = 2;
const MEDIUM_EFFORT = 64;
const FIRST_CASES = 6;
/** So many parts are likelier to be the rounds of a loop than separate results, and to repeat each other's work. */
const MANY_PARTS = 20;
const MERGING_SHARE = 0.2;
const FIRST_RACE_MS = 2000;
/** A sweep this short is cheaper than any other try at a proof. */
const SHORT_SWEEP_MS = 100;

/** One way for the violation to come about, and the assumptions that have no bearing on it. */
interface Part {
  goal: Goal;
  readonly unrelated: readonly Term[];
}

/** Runs the steps on one query, cheapest first. Each step is tried on every open part before the next begins. */
export class Portfolio {
  private readonly tried = new Set<string>([STEPS.normalise]);
  private readonly provedBy = new Set<string>();
  private open: Part[] = [];
  private hunter: Hunter | undefined;
  private obstacle: Obstacle | undefined;
  /** The assumptions that the part with a model left out. */
  private setAside: readonly Term[] = [];

  constructor(
    private readonly query: Query,
    private readonly options: DecideOptions,
  ) {}

  async decide(): Promise<Decision> {
    try {
      const { assumptions, violation } = this.query;
      const whole = this.timed(() => this.goalOf([...assumptions, violation]));
      const decision = this.timed(() => this.decideEasy(whole)) ?? (await this.decideHard(whole));
      if (decision) return decision.kind === 'found' ? await this.completed(decision) : decision;
    } catch (caught) {
      if (!(caught instanceof OutOfTime)) throw caught;
    }
    return { kind: 'unknown', tried: [...this.tried], sampled: this.hunter?.sampled ?? 0, obstacle: this.obstacle };
  }

  private decideEasy(whole: Goal): Settled | undefined {
    const easy =
      whole.byNormalising() ??
      whole.settle(STEPS.sample, bySampling(whole.conditions, this.options.seed, FIRST_SAMPLES)) ??
      byFirstTries(whole, whole.size <= FEW_TERMS && !whole.hasArithmetic ? 4 * LIGHT_EFFORT : LIGHT_EFFORT);
    if (easy) return easy;

    const cases = casesOf(this.query.violation);
    const atOnce = cases.length > MANY_PARTS && !whole.hasArithmetic ? whole.attempt(MEDIUM_EFFORT) : undefined;
    if (atOnce) return atOnce;

    this.open = this.parts(whole, cases);
    return (
      this.onEach((goal) => goal.byNormalising() ?? (goal === whole ? undefined : goal.attempt(LIGHT_EFFORT))) ??
      this.onEach((goal) => byAbstraction(goal, LIGHT_EFFORT))
    );
  }

  /** The steps that need WebAssembly or another thread are loaded only now. */
  private async decideHard(whole: Goal): Promise<Settled | undefined> {
    const { Hunter, Sweeper } = await import('./enumerate.js');
    const hunter = new Hunter(this.query, whole.size, this.options, this.tried);
    this.hunter = hunter;
    const sweeper = new Sweeper(this.options);
    const sweepTime = (): number => this.open.reduce((total, { goal }) => total + sweeper.estimate(goal), 0);
    // The other steps get about as long as a sweep would take, but must leave it time.
    const startOfSweep = (): number => {
      const needed = sweepTime();
      const wait = needed < this.timeLeft ? Math.min(needed, this.timeLeft - 2 * needed) : this.timeLeft;
      return performance.now() + wait;
    };
    const sweepWithin = (ms: number): Promise<Settled | undefined> =>
      this.onEachInTurn(async (goal) =>
        sweeper.estimate(goal) < Math.min(ms, this.timeLeft) ? sweeper.sweep(goal) : undefined,
      );
    return (
      this.announced(STEPS.hunt, () => hunter.hunt()) ??
      (await sweepWithin(SHORT_SWEEP_MS)) ??
      this.announced(STEPS.carries, () => byCarriesInFull(whole, (obstacle) => (this.obstacle ??= obstacle))) ??
      this.timed(() => (whole.size > FEW_TERMS ? hunter.hunt() : undefined)) ??
      this.announced(
        STEPS.merge,
        () =>
          this.onEach((_, part) => this.byMerging(part)) ??
          this.onEach((goal) => (goal.hasArithmetic ? new CaseAnalysis(goal).advance(FIRST_CASES) : undefined)) ??
          this.onEach((goal) => goal.attempt(goal.isSmallPolynomial ? LIGHT_EFFORT : MEDIUM_EFFORT)),
      ) ??
      (await this.byRacing(startOfSweep(), () => hunter.huntIfDue())) ??
      (await sweepWithin(Number.POSITIVE_INFINITY)) ??
      (await this.byRacing(this.options.deadline, () => hunter.huntIfDue()))
    );
  }

  private timed<T>(work: () => T): T {
    return beforeDeadline(this.query.violation.terms, this.options.deadline, work);
  }

  /** The caller's code runs outside the timer, which could otherwise stop it halfway. */
  private announced<T>(step: string, work: () => T): T {
    this.options.onProgress?.(step);
    return this.timed(work);
  }

  private get timeLeft(): number {
    return this.options.deadline - performance.now();
  }

  private goalOf(conditions: readonly Term[]): Goal {
    return new Goal(conditions, this.options.deadline, this.tried);
  }

  private parts(whole: Goal, cases: readonly Term[][]): Part[] {
    const assumptions = conjunctsOf(this.query.assumptions);
    const parts = new Map<string, Part>();
    for (const conditions of cases) {
      const isConstant = conditions.every((condition) => condition.known !== undefined);
      const { related, rest } = isConstant ? { related: assumptions, rest: [] } : relatedTo(conditions, assumptions);
      if (this.timeLeft <= 0 || (cases.length === 1 && rest.length === 0)) return [{ goal: whole, unrelated: [] }];
      const goal = this.goalOf([...related, ...conditions]);
      const shape = shapeOf(goal.conditions);
      if (!parts.has(shape)) parts.set(shape, { goal, unrelated: rest });
    }
    return [...parts.values()].sort((a, b) => a.goal.size - b.goal.size);
  }

  /** Returns the answer, once a part has a model or none is left open. */
  private onEach(step: (goal: Goal, part: Part) => Settled | undefined): Settled | undefined {
    for (const part of this.open) {
      const settled = this.timeLeft > 0 ? this.noted(part, step(part.goal, part)) : undefined;
      if (settled) return settled;
    }
    return undefined;
  }

  /** The same for steps that wait for other threads, and keep to the deadline by themselves. */
  private async onEachInTurn(step: (goal: Goal) => Promise<Settled | undefined>): Promise<Settled | undefined> {
    for (const part of this.open) {
      const settled = this.timeLeft > 0 ? this.noted(part, await step(part.goal)) : undefined;
      if (settled) return settled;
    }
    return undefined;
  }

  private noted(part: Part, settled: Settled | undefined): Settled | undefined {
    if (this.open.length > 1) part.goal.release();
    if (settled?.kind === 'found') this.setAside = part.unrelated;
    if (settled?.kind !== 'none') return settled;
    this.provedBy.add(settled.step);
    this.open = this.open.filter((other) => other !== part);
    if (this.open.length > 0) return undefined;
    if (this.provedBy.size > 1) this.provedBy.delete(STEPS.normalise);
    return { kind: 'none', step: [...this.provedBy].join(' and ') };
  }

  /** Adds values that meet the assumptions that were set aside. If none do, nothing breaks the claim either. */
  private async completed(found: Settled & { kind: 'found' }): Promise<Decision> {
    if (this.setAside.length === 0) return found;
    const violation = this.query.violation.like(1);
    const rest = await new Portfolio({ assumptions: this.setAside, violation }, this.options).decide();
    return rest.kind === 'found' ? { ...found, model: new Map([...found.model, ...rest.model]) } : rest;
  }

  private byMerging(part: Part): Settled | undefined {
    const deadline = performance.now() + (this.timeLeft * MERGING_SHARE) / this.open.length;
    const merged = withEqualTermsMerged(part.goal, this.options.seed, deadline);
    if (merged.every((condition, index) => condition === part.goal.conditions[index])) return undefined;
    part.goal = part.goal.restated(merged);
    const settled = part.goal.attempt(LIGHT_EFFORT);
    return settled?.kind === 'none' ? { kind: 'none', step: STEPS.merge } : settled;
  }

  /** With several parts open, each gets a turn in every round, since any one of them may hold a counterexample. */
  private async byRacing(until: number, hunt: () => Settled | undefined): Promise<Settled | undefined> {
    const { race } = await import('./race.js');
    for (let slice = FIRST_RACE_MS; performance.now() < until; slice *= 4) {
      const decision = await this.onEachInTurn((goal) => {
        const deadline = this.open.length > 1 ? Math.min(performance.now() + slice, until) : until;
        return race(goal, { deadline, hunt, onProgress: this.options.onProgress });
      });
      if (decision || this.timeLeft <= 0) return decision;
    }
    return undefined;
  }
}
