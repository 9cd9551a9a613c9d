// Multi-word arithmetic, over exact integers with each carry as an unknown. docs/solver.md says why each step is sound.
import { postOrder, substitute, type Term } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import type { Effort } from '../effort.js';
import type { Obstacle } from '../query.js';
import { aim } from './aim/index.js';
import { Case, type Question } from './case.js';
import { obstacleIn } from './obstacle.js';
import type { Split } from './selectors.js';

/** With more selectors than this, there are too many cases. */
const MAX_SELECTORS = 6;
const MAX_OPTIONAL_SPLITS = 2;
/** The effort for one search, at first and in the end. */
const SHORT_SEARCH = 60_000;
const LONG_SEARCH = 1_500_000;
const AIMING = 12_000_000;

interface Plan {
  readonly effort: Effort;
  /** The effort for one search. */
  readonly patience: number;
  /** How many selectors have been fixed. */
  readonly depth?: number;
  /** If given, it collects the cases that are arithmetic but undecided. Otherwise the first of them ends the work. */
  readonly open?: Case[];
  /** Is told what stops each of those. */
  readonly blame?: (obstacle: Obstacle) => void;
}

function byCases(question: Question, plan: Plan, optionalSplits: number): Answer {
  const current = new Case(question, plan.effort);
  const { needed, optional } = current.translation.selectors;
  if (current.ways.length === 0) return NONE;
  if (needed.size > MAX_SELECTORS || (plan.depth ?? 0) > 2 * MAX_SELECTORS) {
    plan.blame?.({ kind: 'select', terms: [...needed.keys()] });
    return UNKNOWN;
  }
  if (needed.size > 0) return bySplitting(question, [...needed.values()][0], plan, optionalSplits);
  if (current.translation.isVague) {
    plan.blame?.({ kind: 'operation', terms: [...current.translation.opaques.values()] });
    return UNKNOWN;
  }
  if (current.isImpossible(plan.patience)) return NONE;
  if (current.model) return { kind: 'found', model: current.model };
  plan.blame?.(obstacleIn(current));
  const split = optionalSplits > 0 ? [...optional.values()].at(-1) : undefined;
  const answer = split
    ? bySplitting(question, split, { ...plan, open: undefined, blame: undefined }, optionalSplits - 1)
    : UNKNOWN;
  if (answer.kind === 'unknown') plan.open?.push(current);
  return answer;
}

function bySplitting(question: Question, { term, values }: Split, plan: Plan, optionalSplits: number): Answer {
  let result = NONE;
  for (const known of values.map((value) => term.like(value))) {
    const [violation, ...others] = substitute([question.violation, ...question.given], new Map([[term, known]]));
    const answer = byCases(
      { given: [...others, term.eq(known)], violation },
      { ...plan, depth: (plan.depth ?? 0) + 1 },
      optionalSplits,
    );
    if (answer.kind === 'none') continue;
    if (answer.kind === 'found' || !plan.open?.length) return answer;
    result = UNKNOWN;
  }
  return result;
}

/** The largest condition is taken for the claim, and the others are given, the smallest first. */
function questionOf(conditions: readonly Term[]): Question {
  const sizes = new Map(conditions.map((condition) => [condition, postOrder([condition]).length]));
  const given = conditions.toSorted((a, b) => (sizes.get(a) as number) - (sizes.get(b) as number));
  return { violation: given.pop() as Term, given };
}

export function byCarries(conditions: readonly Term[], effort: Effort): Answer {
  const plan = { effort, patience: SHORT_SEARCH };
  return effort.attempt(() => byCases(questionOf(conditions), plan, MAX_OPTIONAL_SPLITS)) ?? UNKNOWN;
}

/** Goes on to aim at the carries that do not cancel, and then to long searches. */
export function byCarriesAtLength(conditions: readonly Term[], effort: Effort, blame?: Plan['blame']): Answer {
  const [question, open] = [questionOf(conditions), [] as Case[]];
  const answer = effort.attempt(() =>
    byCases(question, { effort, patience: SHORT_SEARCH, open, blame }, MAX_OPTIONAL_SPLITS),
  );
  if (answer?.kind !== 'unknown' || open.length === 0) return answer ?? UNKNOWN;
  const model = effort.attempt(() => aim(question, open, effort), AIMING);
  if (model) return { kind: 'found', model };
  const last = effort.attempt(() => byCases(question, { effort, patience: LONG_SEARCH }, 0)) ?? UNKNOWN;
  return last.kind === 'unknown' ? { kind: 'unknown', why: 'some carries do not cancel' } : last;
}
