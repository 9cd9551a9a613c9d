// Ways to cut a question into cases that together take in every input.
import { applyOp } from '../../terms/evaluate.js';
import { postOrder, substitute, type Term } from '../../terms/index.js';
import type { Question } from './case.js';
import { CARRY_SPAN } from './numbers.js';
import type { Split } from './selectors.js';

function caseOf(
  { given, violation }: Question,
  replacements: ReadonlyMap<Term, Term>,
  conditions: readonly Term[],
): Question {
  const [rest, ...others] = substitute([violation, ...given], replacements);
  return { given: [...others, ...conditions], violation: rest };
}

export function* byValue(question: Question, { term, values }: Split): Generator<Question> {
  for (const known of values.map((value) => term.like(value)))
    yield caseOf(question, new Map([[term, known]]), [term.eq(known)]);
}

function isTestOfWord({ op, args }: Term): boolean {
  return (op === 'eq' || op === 'ult') && args[1].known !== undefined && args[0].facts.max > CARRY_SPAN;
}

/** Code that compares numbers from the top, and leaves early, has a path for each word. These are the words, oldest first. */
export function testedWordsIn(selectors: Iterable<Term>): Term[] {
  const cone = postOrder([...selectors], ({ args }) => args.some(({ width }) => width > 1));
  return [...new Set(cone.filter(isTestOfWord).map(({ args }) => args[0]))].sort((a, b) => a.id - b.id);
}

/** One case for each range of `word` within which all its comparisons with constants come out the same. */
export function* byRange(question: Question, word: Term): Generator<Question> {
  const tests = postOrder([question.violation]).filter((term) => isTestOfWord(term) && term.args[0] === word);
  const limits = tests.flatMap(({ op, args: [, { facts }] }) =>
    op === 'eq' ? [facts.min, facts.min + 1n] : facts.min,
  );
  const starts = [...new Set([0n, ...limits])].filter((start) => start <= word.facts.max).sort((a, b) => Number(a - b));
  for (const [index, start] of starts.entries()) {
    const outcomes = tests.map((test): [Term, Term] => [
      test,
      test.like(applyOp(test, start, test.args[1].facts.min, 0n)),
    ]);
    const below = index + 1 < starts.length ? [word.ult(starts[index + 1])] : [];
    yield caseOf(question, new Map(outcomes), [word.uge(start), ...below]);
  }
}
