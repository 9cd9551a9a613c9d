// The steps that work on whole words, and so cope with kernels that are far beyond a search through bits.
import { postOrder, type TermOp } from '../terms/index.js';
import { type Settled, STEPS } from './answer.js';
import { byBits } from './bits/index.js';
import { byCarries, byCarriesAtLength } from './carries/index.js';
import { Effort } from './effort.js';
import type { Goal } from './goal.js';
import { byModularAlgebra } from './modular.js';
import type { Obstacle } from './query.js';

/** A million units take about a quarter of a second. The first tries cost a fixed amount, and so much for each term. */
const FIRST_EFFORT = 30_000;
const BITS_PER_TERM = 2000;
const CARRIES_PER_TERM = 500;
const FEWEST_CARRIES = 4;
const MODULAR_EFFORT = 3_000_000;
/** This bounds the memory for bits at about 500 MB. */
const FULL_EFFORT = 30_000_000;

/** A question this small is likely to yield to a search, unless it is only about sums. */
export const FEW_TERMS = 100;
const LINEAR: ReadonlySet<TermOp> = new Set([
  'constant',
  'variable',
  'add',
  'sub',
  'not',
  'extract',
  'concat',
  'sext',
  'eq',
  'ult',
  'slt',
]);

/** Whether the question is one of counters and pointers. */
function isLinear({ conditions }: Goal): boolean {
  const order = postOrder(conditions);
  return (
    order.some(({ op }) => op === 'ult' || op === 'slt') &&
    order.every(({ op, width }) => LINEAR.has(op) || (op === 'and' && width === 1))
  );
}

function byAlgebras(goal: Goal, share: number): Settled | undefined {
  const { conditions, size } = goal;
  const effort = (perTerm: number): Effort => new Effort(Math.min(FIRST_EFFORT + share * perTerm * size, FULL_EFFORT));
  return (
    goal.settle(STEPS.bits, byBits(conditions, effort(BITS_PER_TERM))) ??
    goal.settle(STEPS.carries, byCarries(conditions, effort(CARRIES_PER_TERM))) ??
    goal.settle(STEPS.modular, byModularAlgebra(conditions, new Effort(share ** 2 * MODULAR_EFFORT)))
  );
}

/** A `share` of the algebras' usual effort, and a short search by the goal's own procedures, the likelier first. */
export function byFirstTries(goal: Goal, searchEffort: number, share: number = 1): Settled | undefined {
  if (goal.size > FEW_TERMS || isLinear(goal)) return byAlgebras(goal, share) ?? goal.attempt(searchEffort);
  return goal.attempt(searchEffort) ?? byAlgebras(goal, share);
}

/** It can take seconds, so it is kept for long numbers, and for code with several carries, which show as comparisons. */
export function byCarriesInFull(goal: Goal, blame: (obstacle: Obstacle) => void): Settled | undefined {
  const order = postOrder(goal.conditions);
  const carries = order.filter(({ op, args }) => op === 'ult' && args[0].width >= 32 && args[1].known === undefined);
  const isWide = order.some(
    ({ op, width }) => width > 128 && (op === 'add' || op === 'sub' || op === 'urem' || op === 'srem'),
  );
  if (carries.length < FEWEST_CARRIES && !isWide) return undefined;
  return goal.settle(STEPS.carries, byCarriesAtLength(goal.conditions, new Effort(FULL_EFFORT), blame));
}
