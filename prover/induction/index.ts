import { checkTermination, resultOf } from '../check.js';
import type { Inquiry, Unrolled } from '../inquiry.js';
import { confirm } from '../replay/confirm.js';
import type { Step } from '../strategies/strategy.js';
import { partOf } from '../symbolic/budget.js';
import type { Place } from '../symbolic/flow.js';
import { isNeverTrue } from './piecewise.js';
import { type Method, type Reduction, reduceByInduction } from './reduce.js';

const FIRST_LOOK_MS = 500;
const REDUCING_MS = 3000;

const inductions = new WeakMap<Inquiry, Induction>();

/**
 * Replaces a loop by one round from an arbitrary state. What is assumed of that state has been shown to hold on entry
 * and to be kept by a round, and the loop has been shown to end.
 */
export async function byInduction(inquiry: Inquiry): Step {
  if (inquiry.first) inductions.set(inquiry, new Induction(inquiry, inquiry.first));
  return inductions.get(inquiry)?.begin();
}

/** Gives what `byInduction` found hard the time that the cheaper strategies have left. */
export async function byPostponedInduction(inquiry: Inquiry): Step {
  return inductions.get(inquiry)?.finish();
}

/** Proofs about loops with no bound. What turns out to be hard is put off until the cheaper ways have had their turn. */
class Induction {
  private readonly postponed: (() => Step)[] = [];
  private readonly heads: (Place | undefined)[];

  constructor(
    private readonly inquiry: Inquiry,
    { unfinished }: Unrolled,
  ) {
    this.heads = unfinished.some(({ length }) => length > 1) ? [] : unfinished.map(([head]) => head);
  }

  async begin(): Step {
    const { inquiry } = this;
    const methods: Method[] = ['two loops in step', 'closed forms'];
    const mostMs = inquiry.options.unroll === undefined ? REDUCING_MS : REDUCING_MS / 3;
    for (const method of methods.slice(2 - this.heads.filter(Boolean).length)) {
      const result = await this.try(method, inquiry.after(0.3, mostMs), FIRST_LOOK_MS);
      if (result) return result;
    }
    return undefined;
  }

  /** A user who sets `unroll` is content with a bounded proof, and should not wait long for a better one. */
  async finish(): Step {
    for (const resume of this.inquiry.options.unroll === undefined ? this.postponed.splice(0) : []) {
      const result = await resume();
      if (result) return result;
    }
    return undefined;
  }

  private async try(method: Method, deadline: number, decidingMs: number): Step {
    const { inquiry } = this;
    const step = `induction, by ${method}`;
    inquiry.begin(step);
    const reduction = await inquiry.within(() =>
      reduceByInduction(method, () => inquiry.attempt(deadline), this.heads, deadline),
    );
    if (typeof reduction === 'object') return this.decide(reduction, step, inquiry.after(0.4, decidingMs));
    if (reduction || performance.now() > deadline)
      this.postponed.push(() => this.try(method, inquiry.after(0.4), Infinity));
    return undefined;
  }

  private decide(reduction: Reduction, step: string, deadline: number): Step {
    const { inquiry } = this;
    const { attempt } = reduction;
    attempt.world.budget.deadline = inquiry.deadline;
    return inquiry.within(async () => {
      if ('endless' in reduction) return checkTermination(attempt, reduction, 'quick', inquiry.options);
      const { failure } = reduction;
      const { oracle } = attempt.world;
      const question = oracle.assumptions.reduce((all, each) => all.and(each), failure);
      if (failure.known === undefined && isNeverTrue(question, partOf(deadline, 0.7))) return inquiry.proved(step);
      const answer = await oracle.find(failure, deadline);
      if (answer.kind === 'none') return inquiry.proved(step);
      if (answer.kind === 'unknown')
        return void this.postponed.push(() => this.decide(reduction, step, inquiry.after(0.5)));
      // What is known of the loops may be too little, so only the replay can say whether this input breaks the claim.
      const options = { ...inquiry.options, deadline: partOf(inquiry.deadline, 0.15, 2 * FIRST_LOOK_MS) };
      return resultOf((await confirm(attempt, failure, answer.sample, options, false)).replayed, step);
    });
  }
}
