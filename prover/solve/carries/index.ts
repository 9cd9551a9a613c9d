// Multi-word arithmetic, over exact integers with each carry as an unknown. docs/solver.md says why each step is sound.
import { postOrder, substitute, type Term } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import type { Effort } from '../effort.js';
import { aim } from './aim.js';
import { Case, type Question } from './case.js';

/** With more selectors than this, there are too many cases. */
const MAX_SELECTORS = 6;
const MAX_OPTIONAL_SPLITS = 2;
/** The effort for one search, at first and in the end. */
const SHORT_SEARCH = 60_000;
const LONG_SEARCH = 1_500_000;
const AIMING = 12_000_000;

/** `open` is the case that was left undecided, unless the question is not one of arithmetic. */
interface Outcome {
  readonly answer: Answer;
  readonly open?: Question;
}

function byCases(question: Question, effort: Effort, patience: number, optionalSplits: number): Outcome {
  const current = new Case(question, effort);
  const { needed, optional, isVague } = current.translation;
  const isExact = needed.size === 0;
  if (current.ways.length === 0) return { answer: NONE };
  if (needed.size > MAX_SELECTORS || (isExact && isVague)) return { answer: UNKNOWN };
  if (isExact && current.isImpossible(patience)) return { answer: NONE };
  if (current.model) return { answer: { kind: 'found', model: current.model } };

  const split = isExact ? [...optional.values()].at(-1) : [...needed.values()][0];
  if (!split || (isExact && optionalSplits === 0)) return { answer: UNKNOWN, open: question };
  for (const value of split.values) {
    const known = split.term.like(value);
    const [violation, ...others] = substitute([question.violation, ...question.given], new Map([[split.term, known]]));
    const given = [...others, split.term.eq(known)];
    const outcome = byCases({ given, violation }, effort, patience, optionalSplits - Number(isExact));
    if (outcome.answer.kind !== 'none') return outcome;
  }
  return { answer: NONE };
}

/** The largest condition is taken for the claim, and the others are given, the smallest first. */
function questionOf(conditions: readonly Term[]): Question {
  const sizes = new Map(conditions.map((condition) => [condition, postOrder([condition]).length]));
  const given = conditions.toSorted((a, b) => (sizes.get(a) as number) - (sizes.get(b) as number));
  return { violation: given.pop() as Term, given };
}

export function byCarries(conditions: readonly Term[], effort: Effort): Answer {
  const question = questionOf(conditions);
  return effort.attempt(() => byCases(question, effort, SHORT_SEARCH, MAX_OPTIONAL_SPLITS).answer) ?? UNKNOWN;
}

/** Goes on to aim at the carries that do not cancel, and then to long searches. */
export function byCarriesAtLength(conditions: readonly Term[], effort: Effort): Answer {
  const question = questionOf(conditions);
  const work = (): Answer => {
    const { answer, open } = byCases(question, effort, SHORT_SEARCH, MAX_OPTIONAL_SPLITS);
    if (!open) return answer;
    const model = effort.attempt(() => aim(open, effort), AIMING);
    return model ? { kind: 'found', model } : byCases(question, effort, LONG_SEARCH, 1).answer;
  };
  return effort.attempt(work) ?? UNKNOWN;
}
