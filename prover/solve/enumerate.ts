// The steps that run inputs through compiled terms: many of them, or all.
import { hunt } from '../search/hunt.js';
import { planSweep, sweep } from '../search/sweep.js';
import { type Settled, STEPS, UNKNOWN } from './answer.js';
import type { Goal } from './goal.js';
import type { DecideOptions, Query } from './query.js';

/** Inputs times terms. The first takes some milliseconds, and each later one is longer, up to the last. */
const FIRST_HUNT_WORK = 2 ** 24;
const LAST_HUNT_WORK = 2 ** 30;
const GROWTH = 8;
/** Beside the solvers, hunts take one part of the time in this many. */
const HUNT_SHARE = 4;
/** V8 cannot be stopped while it compiles, which for this many terms takes a fraction of a second. */
const MAX_TERMS = 100_000;
const PACE_KNOWN_MS = 1000;

export class Hunter {
  /** How many inputs have met the assumptions. */
  sampled = 0;
  private round = 0;
  private nextDue = 0;

  constructor(
    private readonly query: Query,
    private readonly size: number,
    private readonly options: DecideOptions,
    private readonly tried: Set<string>,
  ) {}

  hunt(): Settled | undefined {
    const { seed, deadline } = this.options;
    const began = performance.now();
    if (began >= deadline || this.size > MAX_TERMS) return undefined;
    const inputs = Math.ceil(Math.min(FIRST_HUNT_WORK * GROWTH ** this.round, LAST_HUNT_WORK) / (this.size + 64));
    const { model, tried } = hunt(this.query, { seed: seed + this.round++, inputs, deadline });
    this.sampled += tried;
    this.tried.add(STEPS.hunt);
    this.nextDue = began + HUNT_SHARE * (performance.now() - began) * (this.round < 3 ? GROWTH : 1);
    return model && { kind: 'found', step: STEPS.hunt, model };
  }

  huntIfDue(): Settled | undefined {
    return performance.now() < this.nextDue ? undefined : this.hunt();
  }
}

function queryOf({ conditions }: Goal): Query {
  return { assumptions: conditions.slice(0, -1), violation: conditions[conditions.length - 1] };
}

export class Sweeper {
  private readonly estimates = new Map<Goal, number>();

  constructor(private readonly options: DecideOptions) {}

  /** In milliseconds; infinite when too many bits matter. */
  estimate(goal: Goal): number {
    if (!this.estimates.has(goal)) {
      const plan = goal.size <= MAX_TERMS && !goal.isLate ? goal.timed(() => planSweep(queryOf(goal))) : undefined;
      this.estimates.set(goal, 1000 * (plan?.estimatedSeconds ?? Number.POSITIVE_INFINITY));
    }
    return this.estimates.get(goal) as number;
  }

  /** Stops early if its pace shows that it cannot finish, which leaves the time to the solvers. */
  async sweep(goal: Goal): Promise<Settled | undefined> {
    const [began, stop] = [performance.now(), new AbortController()];
    const onProgress = (done: number): void => {
      this.options.onProgress?.(`${STEPS.sweep}: ${Math.floor(100 * done)}%`);
      const elapsed = performance.now() - began;
      if (elapsed > PACE_KNOWN_MS && began + elapsed / done > goal.deadline + elapsed) stop.abort();
    };
    const result = await sweep(queryOf(goal), { deadline: goal.deadline, onProgress, signal: stop.signal });
    return goal.settle(STEPS.sweep, result.kind === 'timeout' ? UNKNOWN : result);
  }
}
