// Takes the loops out of a claim: each by its closed form, or two that advance in step.
import type { Attempt } from '../attempt.js';
import type { Obligations } from '../obligations.js';
import { freeMemoryDiffers } from '../same-memory.js';
import { partOf } from '../symbolic/budget.js';
import type { Place } from '../symbolic/flow.js';
import { Unrolling } from '../symbolic/unroll.js';

import type { Term } from '../terms/index.js';
import { type Refuter, Rounds } from './rounds.js';
import { type CutPoint, OTHER_LOOPS_BOUND, type Plan, Summarising, type Summary } from './summary.js';

const MOST_PLANS = 10;

/**
 * The claim holds if no input meets `failure`; one that does may or may not break it. For a loop that was not shown to
 * end there is instead, by side, a condition under which it does not.
 */
type Reduced = { failure: Term } | { endless: Term[] };

interface Summarised {
  attempt: Attempt;
  loops: Summary[];
  /** The claim fails, or the code goes where it cannot be followed. */
  trouble: Term;
  settled: Term;
  live: Set<Term>;
}

/** The head, and where a loop that tests first begins its work: compilers turn the one into the other. */
function cutAddresses(head: Place): bigint[] {
  const inside = (place: Place): boolean => place.rank >= head.rank && place.rank < head.endOfRound;
  for (let place = head; ; ) {
    const next = [...place.successors].filter(inside);
    if (next.length !== 1 || next[0].rank <= place.rank) return [head.address];
    if (place.successors.size > 1) return [next[0].address, head.address];
    [place] = next;
  }
}

function* cutPoints(heads: readonly (Place | undefined)[]): Generator<(CutPoint | undefined)[]> {
  const [first, second] = [heads[0], heads[1]].map((head) => (head ? cutAddresses(head) : [undefined]));
  const peelings =
    heads[0] && heads[1]
      ? [
          [1, 1],
          [1, 2],
          [2, 1],
        ]
      : [[1, 1]];
  for (const peeled of peelings) {
    for (const a of first) {
      for (const b of second)
        yield [a, b].map((address, side) => (address === undefined ? undefined : { address, peeled: peeled[side] }));
    }
  }
}

function summarise(begin: () => Attempt, points: readonly (CutPoint | undefined)[]): Summarised | undefined {
  const plans = points.map((): Plan => ({ holders: [], stores: false }));
  for (let tries = 0; tries < MOST_PLANS; tries++) {
    const attempt = begin();
    const policies: Summarising[] = [];
    const obligations = attempt.run((machine, side) => {
      const point = points[side];
      if (!point) return new Unrolling(machine, OTHER_LOOPS_BOUND, machine.world.budget.deadline);
      policies.push(new Summarising(machine, side, point, plans[side]));
      return policies[policies.length - 1];
    });
    const outcomes = policies.map(({ outcome }) => outcome);
    if (outcomes.includes('unsuitable')) return undefined;
    if (!outcomes.includes('incomplete')) return withLiveVariables(attempt, outcomes as Summary[], obligations);
  }
  return undefined;
}

function withLiveVariables(attempt: Attempt, loops: Summary[], obligations: Obligations): Summarised | undefined {
  const { world } = attempt;
  const { violation, unrunnable, cut, lost, settled } = obligations;
  const trouble = [unrunnable, cut, ...lost.map(({ when }) => when)].reduce((any, each) => any.or(each), violation);
  const stored = loops.flatMap(({ stores }) => stores?.memory.log ?? []);
  const used = stored.flatMap(({ place, value, guard, when }) => [place.address, value, guard.term, when]);
  const steering = loops.flatMap(({ again, pointers }) => [again, ...pointers.map(({ address }) => address)]);
  const live = new Set(world.unknowns.variablesUnder([trouble, ...steering, ...used]));
  const nexts = new Map(loops.flatMap(({ variables }) => variables.map(({ variable, next }) => [variable, next])));
  const round = loops.map(({ again }) => again);
  for (const variable of live) {
    const next = nexts.get(variable);
    if (!next) continue;
    round.push(next);
    for (const input of world.unknowns.variablesUnder([next])) live.add(input);
  }
  // An undefined value is another one in each round, which one variable cannot stand for.
  const arbitrary = world.unknowns.variablesUnder(round).some((input) => world.unknowns.undefinedValues.has(input));
  return arbitrary ? undefined : { attempt, loops, trouble, settled, live };
}

/** When the claim fails as the two loops end, if they can be shown to go round together. */
async function inStep(
  { attempt: { world }, loops, trouble, settled, live }: Summarised,
  never: Refuter,
): Promise<Reduced | undefined> {
  const [a, b] = loops;
  if (!a.stores !== !b.stores || !(await never(a.entered.xor(b.entered)))) return undefined;
  const memoryDiffers = (moment: 'before' | 'after'): Term =>
    freeMemoryDiffers(
      world,
      loops.flatMap(({ stores }) => (stores ? { memory: stores.memory, view: stores[moment] } : [])),
    );
  if (!(await never(a.entered.and(memoryDiffers('before'))))) return undefined;
  const rounds = new Rounds(world, loops, live, never);
  rounds.findCounters();
  await rounds.findLastRound();
  await rounds.findTwins();
  const together =
    (await rounds.neverInRound(a.again.xor(b.again))) &&
    (await rounds.neverInRound(a.again.and(memoryDiffers('after')))) &&
    (await rounds.terminates(settled));
  return together ? { failure: rounds.atExit(trouble) } : undefined;
}

/** When the claim fails, with what each loop computes put in closed form. */
async function oneByOne(
  { attempt: { world }, loops, trouble, settled, live }: Summarised,
  never: Refuter,
): Promise<Reduced | undefined> {
  let remaining = trouble;
  for (const loop of loops) {
    if (loop.stores) return undefined;
    const rounds = new Rounds(world, [loop], live, never);
    rounds.findCounters();
    await rounds.findLastRound();
    await rounds.findSums();
    if (!(await rounds.terminates(settled))) {
      return { endless: [0, 1].map((side) => (side === loop.side ? rounds.endlessInputs() : settled.like(0))) };
    }
    remaining = rounds.atExit(remaining);
  }
  return { failure: remaining };
}

export type Method = 'two loops in step' | 'closed forms';

export type Reduction = Reduced & { attempt: Attempt };

/** `heads` has each side's one loop that may go on without a bound. With `undecided`, more time may help. */
export async function reduceByInduction(
  method: Method,
  begin: () => Attempt,
  heads: readonly (Place | undefined)[],
  deadline: number,
): Promise<Reduction | 'undecided' | undefined> {
  let undecided = false;
  for (const points of cutPoints(heads)) {
    const summarised = summarise(begin, points);
    if (!summarised) continue;
    const { attempt } = summarised;
    const never: Refuter = async (condition) => {
      const { kind } = await attempt.world.oracle.find(condition, partOf(deadline, 0.4), 'incidental');
      undecided ||= kind === 'unknown';
      return kind === 'none';
    };
    const reduced = await (method === 'closed forms' ? oneByOne : inStep)(summarised, never);
    if (reduced) return { attempt, ...reduced };
    if (method === 'closed forms') break;
  }
  return undecided ? 'undecided' : undefined;
}
