// Multi-word arithmetic, over exact integers with each carry as an unknown. docs/solver.md says why each step is sound.
import { Random } from '../../../core/random.js';
import { postOrder, type Term } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import type { Effort } from '../effort.js';
import type { Obstacle } from '../query.js';
import { aim } from './aim/index.js';
import { Case, type Question } from './case.js';
import { obstacleIn } from './obstacle.js';
import { restate } from './restate/index.js';
import { byRange, byValue, testedWordsIn } from './splits.js';

/** With more selectors than this, there are too many cases. */
const MAX_SELECTORS = 6;
const MAX_OPTIONAL_SPLITS = 2;
/** The effort for one search, at first and in the end. */
const SHORT_SEARCH = 60_000;
const LONG_SEARCH = 1_500_000;
const RESTATING = 2_000_000;
const ONE_PLAN = 15_000_000;
const LONG_SEARCHES = 22_000_000;
const AS_GIVEN = 3_000_000;
const FIRST_AIMING = 2_000_000;

interface Plan {
  readonly effort: Effort;
  /** The effort for one search. */
  readonly patience: number;
  /** Unless this says otherwise, each select is fixed at each of its values. */
  readonly selects?: 'by words' | 'as products';
  /** How many selectors have been fixed. */
  readonly depth?: number;
  /** If given, it collects the cases that are arithmetic but undecided. Otherwise the first of them ends the work. */
  readonly open?: Case[];
  /** Is told what stops each of those. */
  readonly blame?: (obstacle: Obstacle) => void;
}

function byCases(question: Question, plan: Plan, optionalSplits: number): Answer {
  return decide(new Case(question, plan.effort, plan.selects === 'as products'), plan, optionalSplits);
}

function decide(current: Case, plan: Plan, optionalSplits: number): Answer {
  const { question } = current;
  const { needed } = current.translation.selectors;
  if (current.ways.length === 0) return NONE;
  const word = plan.selects === 'by words' ? testedWordsIn(needed.keys()).at(-1) : undefined;
  if ((needed.size > MAX_SELECTORS && !word) || (plan.depth ?? 0) > 2 * MAX_SELECTORS) {
    plan.blame?.({ kind: 'select', terms: [...needed.keys()] });
    return UNKNOWN;
  }
  if (word) return inEach(byRange(question, word), plan, optionalSplits);
  if (needed.size > 0) return inEach(byValue(question, [...needed.values()][0]), plan, optionalSplits);
  if (current.translation.isVague) {
    plan.blame?.({ kind: 'operation', terms: [...current.translation.opaques.values()] });
    return UNKNOWN;
  }
  if (current.isImpossible(plan.patience)) return NONE;
  if (current.model) return { kind: 'found', model: current.model };
  plan.blame?.(obstacleIn(current));
  const split = optionalSplits > 0 ? current.translation.selectors.likeliest : undefined;
  const aside = { ...plan, open: undefined, blame: undefined };
  const answer = split ? inEach(byValue(question, split), aside, optionalSplits - 1) : UNKNOWN;
  if (answer.kind === 'unknown') plan.open?.push(current);
  return answer;
}

function inEach(cases: Iterable<Question>, plan: Plan, optionalSplits: number): Answer {
  let result = NONE;
  for (const question of cases) {
    const answer = byCases(question, { ...plan, depth: (plan.depth ?? 0) + 1 }, optionalSplits);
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

function atLength(conditions: readonly Term[], effort: Effort, blame: Plan['blame']): Answer {
  const restated = effort.attempt(() => restate(conditions, effort), RESTATING);
  const question = questionOf(restated?.length ? restated : conditions);
  const [plan, original] = [{ effort, patience: SHORT_SEARCH }, questionOf(conditions)];
  // Restating rebuilds the sums above it, now and then for the worse.
  const asGiven =
    original.violation !== question.violation && effort.attempt(() => byCases(original, plan, 0), AS_GIVEN);
  if (asGiven && asGiven.kind !== 'unknown') return asGiven;
  const [whole, open] = [new Case(question, effort), [] as Case[]];
  const { needed } = whole.translation.selectors;
  const words = testedWordsIn(needed.keys()).length;
  const usually = (): Answer => decide(whole, { ...plan, open, blame }, MAX_OPTIONAL_SPLITS);
  const otherwise = (): Answer => byCases(question, { ...plan, selects: words > 1 ? 'by words' : 'as products' }, 0);
  const hasOther = words > 1 || needed.size > MAX_SELECTORS;
  for (const way of hasOther && needed.size > 1 ? [otherwise, usually] : [usually, ...(hasOther ? [otherwise] : [])]) {
    const answer = effort.attempt(way, way === otherwise && words > 1 ? undefined : ONE_PLAN) ?? UNKNOWN;
    if (answer.kind !== 'unknown') return answer;
  }
  if (open.length === 0) return UNKNOWN;
  const random = new Random(0);
  const aiming = (): Answer => aim(question, open, random, effort);
  const searching = (): Answer => byCases(question, { effort, patience: LONG_SEARCH }, 0);
  for (const [way, most] of [
    [aiming, FIRST_AIMING],
    [searching, LONG_SEARCHES],
    [aiming, ONE_PLAN],
  ] as const) {
    const answer = effort.attempt(way, most) ?? UNKNOWN;
    if (answer.kind !== 'unknown') return answer;
  }
  return { kind: 'unknown', why: 'some carries do not cancel' };
}

/** Restates the carries first, and goes on to aim at those that do not cancel, and then to long searches. */
export function byCarriesAtLength(conditions: readonly Term[], effort: Effort, blame?: Plan['blame']): Answer {
  return effort.attempt(() => atLength(conditions, effort, blame)) ?? UNKNOWN;
}
