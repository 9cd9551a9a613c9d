// The analysis's questions to the solver, put so that a small effort answers them.
import { bitLength } from '../../../core/bits/operations.js';
import { conjunctsOf, literalOf } from '../../solve/conjuncts.js';
import type { Oracle } from '../../symbolic/oracle.js';
import { greatest, least } from '../../terms/facts.js';
import { postOrder, substitute, type Term } from '../../terms/index.js';

/** The furthest that the solver looks. */
const WIDEST_INDEX = 1n << 14n;
const MOST_SPLITS = 3;

/** Empty when no input meets the condition. */
type Bounds = [low: bigint, high: bigint] | [];

/**
 * The same question, with each sum that `when` makes small, as `n - 16 * k < 16` does, spelt as a narrow variable. For
 * any input that meets `when`, some value of those variables leaves every term as it was.
 */
function inSmallTerms(term: Term, when: Term): Term[] {
  const { terms } = term;
  let question = [term, ...conjunctsOf([when])];
  for (let i = 1; i < question.length; i++) {
    const { test, holds } = literalOf(question[i]);
    const [sum, limit] = holds ? test.args : test.args.toReversed();
    if (test.op !== 'ult' || limit.facts.max > WIDEST_INDEX || sum.facts.max <= WIDEST_INDEX) continue;
    const [part] = [...terms.sums.of(sum).parts].find(([, factor]) => factor === 1n) ?? [];
    const small = terms.variable(`small_${sum.id}`, Math.max(1, bitLength(limit.facts.max))).zext(sum.width);
    if (part) question = substitute(question, new Map([[part, small.sub(sum.sub(part))]]));
  }
  return [question[0], question.slice(1).reduce((all, each) => all.and(each), when.like(1))];
}

/** The most that a distance can be where `when` holds, which is known to be at most `limit`. */
function furthest(oracle: Oracle, distance: Term, when: Term, limit: bigint): bigint {
  let [reached, most] = [0n, limit];
  for (let stride = 1n; reached < most; stride *= 4n) {
    const probe = least(reached + stride, (reached + most + 1n) / 2n);
    const answer = oracle.findQuickly(when.and(distance.sge(probe)));
    if (answer.kind === 'none') most = probe - 1n;
    else reached = answer.kind === 'found' ? answer.sample.value(distance) : probe;
  }
  return most;
}

function boundsInCase(oracle: Oracle, value: Term, facts: Term): Bounds | undefined {
  const [term, when] = inSmallTerms(value, facts);
  const example = oracle.findQuickly(when);
  if (example.kind !== 'found') return example.kind === 'none' ? [] : undefined;
  const middle = example.sample.value(term);
  const distance = term.sub(middle);
  if (oracle.possible(when.and(distance.add(WIDEST_INDEX).ugt(2n * WIDEST_INDEX))) !== false) return undefined;
  const [below, above] = [distance.neg(), distance].map((each) => furthest(oracle, each, when, WIDEST_INDEX));
  return [middle - below, middle + above];
}

/** The terms for each way through the last join in them. Each by itself is often easy when both together are not. */
function waysThrough(terms: readonly Term[]): Term[][] | undefined {
  const isJoin = ({ op, width, args }: Term): boolean => op === 'ite' && width > 1 && args[0].op === 'variable';
  const way = terms.map((term) => postOrder([term]).findLast(isJoin)).find(Boolean)?.args[0];
  return way && [0, 1].map((taken) => substitute(terms, new Map([[way, way.like(taken)]])));
}

export function isImpossible(oracle: Oracle, condition: Term, splits: number = MOST_SPLITS): boolean {
  const possible = oracle.possible(condition);
  if (possible !== undefined || splits === 0) return possible === false;
  return waysThrough([condition])?.every(([each]) => isImpossible(oracle, each, splits - 1)) ?? false;
}

/** The least and greatest value of a term where `when` holds. A byte too many may take in the counter next to an array. */
export function tightBounds(oracle: Oracle, term: Term, when: Term, splits: number = MOST_SPLITS): Bounds | undefined {
  const whole = boundsInCase(oracle, term, when);
  const ways = whole || splits === 0 ? undefined : waysThrough([term, when]);
  if (!ways) return whole;
  const ends: bigint[] = [];
  for (const [inCase, facts] of ways) {
    const bounds = tightBounds(oracle, inCase, facts, splits - 1);
    if (!bounds) return undefined;
    ends.push(...bounds);
  }
  return ends.length > 0 ? [ends.reduce(least), ends.reduce(greatest)] : [];
}
