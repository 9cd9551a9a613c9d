// Relates two runs exactly, within a loop bound.
//
// The code is followed once, and the second run is the same terms over other secrets. If two runs part, there is a
// first thing shown in which they differ, and both come to it. So they never do if no such pair of inputs exists.
import type { Attempt } from '../attempt.js';
import { isClosed } from '../cases.js';
import { blocked, check, type Doubt, type Finding, NARROW_THE_INPUTS } from '../check.js';
import type { Inquiry, Unrolled } from '../inquiry.js';
import { confirm } from '../replay/confirm.js';
import { anyContains } from '../symbolic/address-space.js';
import { partOf } from '../symbolic/budget.js';
import { Sample } from '../symbolic/sample.js';
import type { Term } from '../terms/index.js';
import { observed, valuesShown } from './observe.js';
import { compare } from './pairs/compare.js';
import { leakOf } from './pairs/leak.js';
import { flattened, type Pair, pairOf, secretBytes, startOf } from './pairs/start.js';
import type { SecretClaim } from './secrets.js';
import { Twin } from './twin.js';

interface Shown {
  value: Term;
  when: Term;
}

/** What the code shows that may be secret, and where it calls a function that nothing defines and that comes back. */
interface Recorded {
  shown: Shown[];
  calls: { name: string; when: Term }[];
}

export interface Related {
  unrolled: Unrolled;
  finding: Finding;
  /** No input goes beyond the bound. */
  isWhole: boolean;
}

const NOT_REPLAYED: Doubt = {
  reason: 'the solver found two inputs that may part, but no replay shows it',
  advice: 'declare the memory that the code uses with buffers, or narrow the inputs with assume',
  blocked: true,
};

/** It is filled in as the attempt is run. */
function record(attempt: Attempt, twin: Twin): Recorded {
  const {
    machines: [machine],
    world,
  } = attempt;
  const { shown, calls }: Recorded = { shown: [], calls: [] };
  const step = machine.step.bind(machine);
  machine.step = (instruction, semantics) => {
    const callee = attempt.claim.sides[0].callees?.get(instruction.address);
    if (callee?.returns) calls.push({ name: callee.name, when: machine.reached });
    return step(
      instruction,
      observed(instruction, semantics, (observation) => {
        for (const bits of valuesShown(observation).filter(({ known }) => known === undefined)) {
          const value = world.terms.of(bits);
          if (twin.secretIn(value) !== 0n) shown.push({ value, when: machine.reached });
        }
      }),
    );
  };
  return { shown, calls };
}

/** The two inputs that a sample stands for, with whatever is public taken from the first. */
function pairIn(
  task: SecretClaim,
  attempt: Attempt,
  twin: Twin,
  sample: Sample,
  { value, when }: Shown,
): Pair | undefined {
  const { unknowns, oracle } = attempt.world;
  const other = new Sample(unknowns, (variable) => sample.value(twin.of(variable)));
  const [first, second] = [sample, other].map((each) => {
    for (const term of [value, when, ...oracle.assumptions]) each.value(term);
    return startOf(task.claim, attempt.inputOf(each));
  });
  if (!first || !second) return undefined;
  const [ours, theirs] = [flattened(first), flattened(second)];
  const secret = [...secretBytes(task, first), ...secretBytes(task, second)];
  const memory = new Map([...theirs.memory, ...ours.memory]);
  const otherMemory = new Map([...memory, ...[...theirs.memory].filter(([at]) => anyContains(secret, at))]);
  return pairOf(task, startOf(task.claim, { ...ours, memory }), { ...theirs, memory: otherMemory });
}

async function findLeak(
  task: SecretClaim,
  { options }: Inquiry,
  attempt: Attempt,
  twin: Twin,
  all: Shown[],
  deadline: number,
): Promise<Finding> {
  const { oracle, budget } = attempt.world;
  let [step, doubt]: [string, Doubt | undefined] = ['relating two runs', undefined];
  const asked = new Set<Term>();
  for (const [done, shown] of all.entries()) {
    budget.check();
    const condition = twin.differs(shown.value, shown.when);
    if (condition.known === 0n || asked.has(condition)) continue;
    asked.add(condition);
    const answer = await oracle.find(condition, partOf(deadline, done === all.length - 1 ? 1 : 0.5));
    if (answer.kind === 'none') step = `relating two runs: ${answer.step}`;
    if (answer.kind === 'unknown')
      doubt ??= { reason: 'the solver ran out of time', advice: NARROW_THE_INPUTS, tried: answer.tried };
    if (answer.kind !== 'found') continue;
    const { sample } = await confirm(attempt, condition, answer.sample, { ...options, engine: 'builtin' });
    const pair = pairIn(task, attempt, twin, sample, shown);
    const compared = pair && compare(pair, options);
    if (pair && compared && 'parting' in compared) {
      const counterexample = await leakOf(task, pair, compared.parting, options);
      return { result: { verdict: 'refuted', step: `relating two runs: ${answer.step}`, counterexample } };
    }
    return { doubt: NOT_REPLAYED };
  }
  return doubt ? { doubt } : { holds: step };
}

/** What the code does on some input that the prover cannot follow, if anything. */
async function findGap(
  { options }: Inquiry,
  { attempt, obligations }: Unrolled,
  calls: Recorded['calls'],
  deadline: number,
): Promise<Finding> {
  for (const { name, when } of calls) {
    if ((await attempt.world.oracle.find(when, deadline, 'incidental')).kind === 'none') continue;
    return blocked(`a secret may be in reach of ${name}, whose code is not known`, 'link its code into the side');
  }
  return check(attempt, { ...obligations, violation: obligations.cut.like(0), failures: [] }, deadline, options);
}

/** Gives nothing if the code cannot be followed so far in time. */
export async function relateWithin(
  task: SecretClaim,
  inquiry: Inquiry,
  bound: number,
  deadline: number,
): Promise<Related | undefined> {
  const attempt = inquiry.attempt(deadline);
  const twin = new Twin(attempt, task.secrets);
  const { shown, calls } = record(attempt, twin);
  const unrolled = await inquiry.unroll(bound, partOf(deadline, 0.6), { prepared: attempt });
  if (!unrolled) return undefined;
  const finding = await findLeak(task, inquiry, attempt, twin, shown, deadline);
  if ('result' in finding) return { unrolled, finding, isWhole: false };
  const gap = await findGap(inquiry, unrolled, calls, deadline);
  if (!('holds' in gap)) return { unrolled, finding: gap, isWhole: false };
  return { unrolled, finding, isWhole: 'holds' in finding && (await isClosed(unrolled, partOf(deadline, 0.5))) };
}
