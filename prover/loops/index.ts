// Proofs about loops of any length: invariants are guessed in `guess/`, and nothing rests on them until `check.ts` and
// `progress.ts` have accepted them.

import { lineAt } from '../../core/program.js';
import { SLOTS } from '../../core/slots.js';
import { withShortcut } from '../../emulator/float/shortcut.js';
import type { Attempt } from '../attempt.js';
import { resultOf } from '../check.js';
import type { ProofResult } from '../claim.js';
import { Impossible } from '../counters/ledger.js';
import type { Inquiry, Unrolled } from '../inquiry.js';
import { confirm } from '../replay/confirm.js';
import type { Allowance, Step } from '../strategies/strategy.js';
import { partOf } from '../symbolic/budget.js';
import { Code } from '../symbolic/code.js';
import { ARRAY_FOUND, Arrays } from './arrays.js';
import { Bookkeeping } from './bookkeeping.js';
import { Realigned } from './case.js';
import { type Duty, dutiesOf, type Link } from './check.js';
import { Discharger } from './discharge.js';
import { opaqueFloats } from './floats.js';
import { Liveness } from './guess/liveness.js';
import type { Guessing } from './guess/place.js';
import { soughtIn } from './guess/runs.js';
import { loopOf, Search } from './guess/search.js';
import { Heads } from './heads.js';
import { endlessPlace } from './progress.js';
import { Setting, Stuck } from './setting.js';
import { type Plan, TooManyCases } from './steps.js';

type Way = Omit<Guessing, 'setting' | 'finals'> & { onFloat(): void };

const STEP = 'invariants of the loops';
const MOST_CASES = 5000;
const FEW_CASES = 140;
const STACK_ALIGNMENT = 16n;
const WIDEST_FRAME_ALIGNMENT = 128n;
/** A plan that does not fit fails soon, so one that takes long is worth waiting for. */
const EACH_PLAN: Allowance = [0.9];
const REFUTING: Allowance = [0.2, 3000];

/**
 * Cuts the loops of both sides open, and finds a relation between their states that holds on entry, that each step keeps,
 * and that gives the claim at the end.
 */
export async function byInvariants(inquiry: Inquiry, first: Unrolled, deadline: number): Step {
  const { claim } = inquiry;
  const heads = claim.sides.map(({ program }, side) => new Heads(program, first.short[side]));
  const flows = first.attempt.machines.map((machine) => new Code(machine).flowFrom(machine.program.entry));
  const cuts = flows.map((flow, side) => [...heads[side].cutsOf(flow).values()]);
  const weights = cuts.map((each, side) => heads[side].widestRound(flows[side]) + each.length);
  const leader = weights.lastIndexOf(Math.max(...weights));
  const isNested = cuts.flat().some(({ isOuter }) => isOuter);
  const usual: Plan = {
    leader,
    heads,
    peels: false,
    splitsData: false,
    mostCases: MOST_CASES,
    exactFloats: false,
    sumWidth: 32,
    descends: false,
  };
  const plans = [
    { ...usual, mostCases: FEW_CASES },
    { ...usual, peels: true },
    { ...usual, splitsData: true },
    ...(claim.sides.length === 2
      ? [{ ...usual, leader: 1 - leader }]
      : [
          { ...usual, descends: true },
          { ...usual, sumWidth: 64 },
        ]),
    { ...usual, exactFloats: true },
  ];
  const { observed } = first.attempt;
  // When no input has finished, what the claim looks at is not known.
  const results = observed.size > 0 ? observed : SLOTS.filter(({ width }) => width > 1);
  const liveness = claim.sides.map(({ program }) => new Liveness(program, results));
  const sought = soughtIn(first.attempt, first.obligations.violation);
  inquiry.begin(STEP);
  let hasFloats = false;
  const onFloat = (): void => {
    hasFloats = true;
  };
  for (const plan of plans) {
    if (plan.exactFloats && !hasFloats) break;
    const until = partOf(deadline, ...EACH_PLAN);
    const outcome = await inquiry.within(() =>
      tryAtEachPhase(inquiry, { plan, liveness, isNested, sought, onFloat }, until),
    );
    // Each alignment, or each distance between buffers, may have been a case for each length of the tail.
    if (outcome instanceof TooManyCases && plan === plans[0])
      plans.splice(1, 0, { ...usual, heads: heads.with(leader, heads[leader].withExits()) }, usual);
    else if (outcome instanceof Stuck) inquiry.obstacle ??= describe(outcome, inquiry);
    else if (outcome) return outcome;
  }
  return undefined;
}

/** A frame that is realigned is proved once for each way in which the stack can lie. */
async function tryAtEachPhase(
  inquiry: Inquiry,
  way: Way,
  deadline: number,
  alignment: bigint = STACK_ALIGNMENT,
): Promise<ProofResult | Stuck> {
  try {
    for (let remainder = 0n; remainder < alignment; remainder += STACK_ALIGNMENT) {
      const failure = await tryPlan(inquiry, inquiry.attempt(deadline, [], { alignment, remainder }), way, deadline);
      if (failure) return failure;
    }
    return await inquiry.proved(STEP);
  } catch (caught) {
    if (!(caught instanceof Realigned)) throw caught;
    // Sides of two modes have a stack each, which could lie in different ways.
    const hasOneStack = new Set(inquiry.claim.sides.map(({ program }) => program.mode)).size === 1;
    if (!hasOneStack || caught.alignment <= alignment || caught.alignment > WIDEST_FRAME_ALIGNMENT)
      return new Stuck('the place of its frame depends on too much');
    return tryAtEachPhase(inquiry, way, deadline, caught.alignment);
  }
}

/** Gives nothing if the claim holds of the attempt's inputs. */
async function tryPlan(
  inquiry: Inquiry,
  attempt: Attempt,
  way: Way,
  deadline: number,
): Promise<ProofResult | Stuck | undefined> {
  const { seed } = inquiry.options;
  const setting = new Setting(attempt);
  const discharger = new Discharger(setting, seed);
  try {
    const floats = way.plan.exactFloats ? undefined : opaqueFloats(setting.world.unknowns, way.onFloat);
    const links = withShortcut(floats, () => search(setting, way, discharger, seed));
    for (const link of links) {
      for (const duty of link.step.ledger.unlessImpossible(() => [...dutiesOf(setting, link)]) ?? []) {
        const { kind } = await discharger.discharge(duty, deadline);
        if (kind === 'none') continue;
        const refuted = kind === 'found' ? await refute(inquiry, setting, discharger, duty) : undefined;
        return (
          refuted ??
          new Stuck(
            kind === 'found' ? duty.fault : 'the solver ran out of time on one round',
            loopOf(link.from ?? link.to?.invariant),
          )
        );
      }
    }
    const endless = endlessPlace(setting, links);
    return endless && new Stuck('it was not shown to end', loopOf(endless));
  } catch (caught) {
    if (caught instanceof Stuck) return caught;
    if (caught instanceof Impossible) return new Stuck('a guess at its invariant contradicts itself');
    throw caught;
  }
}

function search(setting: Setting, way: Way, discharger: Discharger, seed: number): Link[] {
  const { world, machines } = setting.attempt;
  // Only under a contract is a frame no part of the result.
  const mayMove = world.buffers && !way.plan.splitsData && machines.every(({ mode }) => mode === 64);
  const arrays = mayMove ? new Arrays(setting) : undefined;
  for (;;) {
    try {
      const books = new Bookkeeping(setting, way.plan, arrays);
      const finals = [...(books.quantifiers?.finals.keys() ?? [])];
      return new Search({ setting, finals, ...way }, discharger, books, seed).run();
    } catch (caught) {
      if (caught !== ARRAY_FOUND) throw caught;
    }
  }
}

/** A state that breaks a duty need not be one that a run comes to. But the memory that it reads points at an input. */
async function refute(inquiry: Inquiry, { attempt }: Setting, discharger: Discharger, { link, condition }: Duty): Step {
  const deadline = inquiry.after(...REFUTING);
  const goal = discharger.assumptionsOf(link.step.ledger).reduce((all, each) => all.and(each), condition);
  attempt.world.budget.deadline = deadline;
  return inquiry.within(async () => {
    const answer = await attempt.world.oracle.find(goal, deadline, 'incidental');
    if (answer.kind !== 'found') return undefined;
    return resultOf(
      (await confirm(attempt, goal, answer.sample, { ...inquiry.options, deadline }, false)).replayed,
      STEP,
    );
  });
}

function describe({ reason, at }: Stuck, { claim }: Inquiry): string {
  if (!at) return `a loop stopped the proof: ${reason}`;
  const [side, address] = at;
  const line = lineAt(claim.sides[side].program, address);
  const where = line ? `at line ${line.at.line}, "${line.text.trim()}"` : 'in a library function';
  return `the loop ${claim.sides.length === 2 ? `of side ${side + 1} ` : ''}${where} stopped the proof: ${reason}`;
}
