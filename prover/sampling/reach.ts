// What following the code symbolically says of coverage. Nothing here can make a claim pass: it only decides on a warning.
import type { Seen } from '../../emulator/run.js';
import type { Attempt } from '../attempt.js';
import type { Obligations } from '../obligations.js';
import type { Place } from '../symbolic/flow.js';
import type { Term } from '../terms/index.js';
import type { Coverage, Point, Reachable } from './coverage.js';

interface Followed {
  attempt: Attempt;
  obligations: Obligations;
  /** By side: the heads of the loops that were cut short. */
  unfinished: Place[][];
}

const WAYS = { instruction: 'reached', taken: 'taken', 'not-taken': 'passed' } as const;

/** Whether some input that meets `also` comes to a point. Nothing if there was no time to tell. */
function asker(
  { attempt }: Followed,
  also: Term,
  deadline: number,
): (side: number, point: Point) => Promise<boolean | undefined> {
  const { oracle, terms } = attempt.world;
  const answers = new Map<Term, boolean | undefined>();
  return async (side, { address, kind }) => {
    const guards = attempt.machines[side].visits.get(address)?.[WAYS[kind]] ?? [];
    const condition = guards.reduce((any, guard) => any.or(guard), terms.constant(1, 0)).and(also);
    if (condition.known === 0n) return false;
    if (!answers.has(condition) && performance.now() < deadline) {
      const answer = await oracle.find(condition, deadline, 'incidental');
      answers.set(condition, answer.kind === 'unknown' ? undefined : answer.kind === 'found');
    }
    return answers.get(condition);
  };
}

/** By side: what the inputs that finish within the bound are known to reach. */
export async function reachedWithin(followed: Followed, deadline: number): Promise<Seen[]> {
  const reaches = asker(followed, followed.obligations.settled, deadline);
  const all: Seen[] = [];
  for (const [side, { visits }] of followed.attempt.machines.entries()) {
    const seen: Seen = new Map();
    for (const address of visits.keys()) {
      if (!(await reaches(side, { address, kind: 'instruction' }))) continue;
      const jumped = (await reaches(side, { address, kind: 'taken' })) === true;
      seen.set(address, { jumped, fellThrough: (await reaches(side, { address, kind: 'not-taken' })) === true });
    }
    all.push(seen);
  }
  return all;
}

/** Those of the missed points that no input at all can reach: none does within the bound, and no loop that is cut leads there. */
export async function unreachableIn(
  followed: Followed,
  coverage: readonly Coverage[],
  reachable: readonly Reachable[],
  deadline: number,
): Promise<Point[]> {
  const { attempt, obligations, unfinished } = followed;
  const { oracle, terms } = attempt.world;
  const isNever = async (condition: Term): Promise<boolean> =>
    condition.known === 0n || (await oracle.find(condition, deadline, 'incidental')).kind === 'none';
  if (!(await isNever(obligations.lost.reduce((any, { when }) => any.or(when), terms.constant(1, 0))))) return [];
  const isClosed = await isNever(obligations.cut);
  const reaches = asker(followed, terms.constant(1, 1), deadline);
  const found: Point[] = [];
  for (const [side, { missed }] of coverage.entries()) {
    const isCut = !isClosed && attempt.machines[side].exits.some(({ kind }) => kind === 'cut');
    const beyond = isCut ? reachable[side].beyond(unfinished[side].map(({ address }) => address)) : new Set();
    for (const point of missed) {
      if (!point.isUnreachable && !beyond.has(point.address) && (await reaches(side, point)) === false)
        found.push(point);
    }
  }
  return found;
}
