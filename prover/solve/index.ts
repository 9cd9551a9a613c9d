import { beforeDeadline, evaluate, OutOfTime } from '../terms/index.js';
import { byFirstTries } from './algebras.js';
import { type Settled, STEPS } from './answer.js';
import { Goal } from './goal.js';
import { Portfolio } from './portfolio.js';
import type { DecideOptions, Decision, Query } from './query.js';
import { bySampling } from './sample.js';
import { bitVectorScript } from './z3/bit-vector-script.js';

export type { DecideOptions, Decision, Obstacle, Query } from './query.js';

const QUICK_SAMPLES = 3;
const QUICK_EFFORT = 4;
const QUICK_SHARE = 0.1;
/** With fewer terms than this, a quick answer comes sooner than a timer could be set. */
const FEW_TERMS = 5000;

/** A small, fixed effort that never loads Z3: for the many questions asked while exploring code. */
export function decideQuickly({ assumptions, violation }: Query, deadline: number = Infinity): Decision {
  const tried = new Set<string>([STEPS.normalise]);
  const work = (): Settled | undefined => {
    const goal = new Goal([...assumptions, violation], deadline, tried);
    return (
      goal.byNormalising() ??
      goal.settle(STEPS.sample, bySampling(goal.conditions, 0, QUICK_SAMPLES)) ??
      byFirstTries(goal, QUICK_EFFORT, QUICK_SHARE)
    );
  };
  try {
    const settled = violation.terms.size < FEW_TERMS ? work() : beforeDeadline(violation.terms, deadline, work);
    return settled ?? { kind: 'unknown', tried: [...tried], sampled: QUICK_SAMPLES };
  } catch (caught) {
    if (!(caught instanceof OutOfTime)) throw caught;
    return { kind: 'unknown', tried: [...tried], sampled: 0 };
  }
}

/** Is there an input that meets the assumptions and makes the violation 1? */
export async function decide(query: Query, options: DecideOptions): Promise<Decision> {
  const conditions = [...query.assumptions, query.violation];
  options.emitSmt?.(bitVectorScript(conditions));
  const decision = await new Portfolio(query, options).decide();
  if (decision.kind === 'found' && evaluate(conditions, decision.model).includes(0n)) {
    throw new Error(`${decision.step} gave an input that does not meet the query`);
  }
  return decision;
}
