// Running inputs: as a quick look before a proof, and in place of one. It only refutes, and what it finds is replayed.
import { grouped } from '../../core/count.js';
import { addSeen, type Seen } from '../../emulator/run.js';
import type { Attempt } from '../attempt.js';
import { dependsOnCpu, resultOf } from '../check.js';
import type { Evidence, ProofResult } from '../claim.js';
import { type Inquiry, UNDEFINED_RESULT, type Unrolled } from '../inquiry.js';
import { Sampler } from '../replay/sampler.js';
import type { Point } from '../sampling/coverage.js';
import { reachedWithin, unreachableIn } from '../sampling/reach.js';
import { SAMPLING } from '../sampling/trials.js';
import { partOf } from '../symbolic/budget.js';
import { FIXED_ROUNDS } from '../symbolic/unroll.js';
import { type Allowance, GLANCE, HALF, SMALL_PART, type Step } from './strategy.js';

const QUICK_LOOK: Allowance = [0.2, 1500];
/** Without buffers, and with. A contract is slow enough to prove that more are worth their time. */
const QUICK_INPUTS = [600, 4000];
const FIRST_INPUTS = 100;
const FIRST_LOOK: Allowance = [0.05, 100];
/** The very first are aimed, and are run even where setting them up takes all the time of a quick look. */
const AIMED_INPUTS = 12;
/** Shorter code without loops is decided as fast by the solver. */
const LONG_CODE = 100;
/** For showing that code is out of reach, which only spares a warning. */
const FOR_COVERAGE: Allowance = [0.5, 2000];
const BOUNDS_FOR_COVERAGE = [4, 80];
/** The general sampler draws counts of up to this many bits. */
const MAGNITUDES = [5, 7, 9];

function runQuickInputs(inquiry: Inquiry): Step {
  return inquiry.runTrials(QUICK_INPUTS[Number(inquiry.claim.buffers !== undefined)], inquiry.after(...QUICK_LOOK));
}

/** Without buffers, what comes next is often over sooner than all the quick inputs would be. */
export function byQuickSampling(inquiry: Inquiry): Step {
  return inquiry.claim.buffers
    ? runQuickInputs(inquiry)
    : inquiry.runTrials(FIRST_INPUTS, inquiry.after(...FIRST_LOOK));
}

/** The rest of them. */
export async function byMoreSamples(inquiry: Inquiry): Step {
  return inquiry.claim.buffers ? undefined : runQuickInputs(inquiry);
}

/** A contract can be sampled before its code has been followed, which may take long. */
export async function beforeFollowing(inquiry: Inquiry): Step {
  const isHard = inquiry.trials.reachable.some((side) => side.mayLoop || side.instructions.size > LONG_CODE);
  if (!inquiry.claim.buffers || !isHard) return undefined;
  return (await inquiry.runTrials(AIMED_INPUTS, inquiry.after(...SMALL_PART))) ?? runQuickInputs(inquiry);
}

function follow(inquiry: Inquiry, bound: number, deadline: number): Promise<Unrolled | undefined> {
  return inquiry.unroll(bound, deadline, { mostRounds: FIXED_ROUNDS });
}

/** Runs `count` inputs. There is an inquiry for each way in which the buffers may lie. */
export async function bySamplingAlone(inquiries: readonly Inquiry[], count: number): Promise<ProofResult> {
  const [inquiry] = inquiries;
  const { trials, options, claim } = inquiry;
  const limits = { inputs: count, steps: options.steps, deadline: options.deadline, isStrict: true };
  let result = await trials.run(limits);
  let others = 0;
  if (!result && trials.obstacle && trials.obstacle.kind !== 'cpu-specific') {
    const followed = await follow(inquiry, BOUNDS_FOR_COVERAGE[0], inquiry.after(...HALF));
    if (followed) trials.learnFrom(followed.attempt);
    result = await trials.run(limits);
    if (!result && trials.obstacle) {
      if (await isVacuous(inquiries)) return { verdict: 'vacuous' };
      const sampler =
        followed && new Sampler(followed.attempt, options, [followed.obligations.violation, followed.obligations.cut]);
      [result, others] = sampler ? await sampleSlowly(inquiry, sampler, count) : [undefined, 0];
    }
  }
  if (result) return result;
  if (trials.obstacle?.kind === 'cpu-specific') return inquiry.unknown(dependsOnCpu(trials.obstacle.mnemonic).doubt);
  const evidence = trials.evidence(others);
  if (evidence.inputs >= count) return { verdict: 'tested', inputs: evidence.inputs, tried: [], advice: '', evidence };
  const done = `${grouped(evidence.inputs)} of ${grouped(count)} inputs`;
  if (performance.now() < inquiry.deadline) {
    const advice = `state assume as ranges${claim.buffers ? ', keep the buffers under 16 MiB' : ', declare the pointers under buffers'}, or lower sample`;
    return inquiry.unknown({ reason: `only ${done} could be found that meet assume and run to their end`, advice });
  }
  const advice = `lower sample, or raise timeout${evidence.cutShort > 0 ? '; or keep out with assume the runs that are cut short' : ''}`;
  return inquiry.unknown({ reason: `time ran out after ${done}`, advice });
}

/** For the warnings that come from following the code, which sampling does not otherwise do. */
export async function followBriefly(inquiries: readonly Inquiry[]): Promise<Attempt[]> {
  const deadline = inquiries[0].after(...FOR_COVERAGE);
  for (const inquiry of inquiries) inquiry.first = await follow(inquiry, BOUNDS_FOR_COVERAGE[0], deadline);
  return inquiries.flatMap(({ first }) => first?.attempt ?? []);
}

async function isVacuous(inquiries: readonly Inquiry[]): Promise<boolean> {
  for (const inquiry of inquiries) {
    const answer = await inquiry.within(() => {
      const { oracle, terms } = inquiry.attempt(inquiry.deadline).world;
      return oracle.find(terms.constant(1, 1), inquiry.after(...HALF), 'incidental');
    });
    if (answer?.kind !== 'none') return false;
  }
  return true;
}

/** By terms, which can follow any pointer and answer any call. Gives a verdict, or how many inputs agreed. */
async function sampleSlowly(
  inquiry: Inquiry,
  sampler: Sampler,
  count: number,
): Promise<[ProofResult | undefined, number]> {
  const { steps, engine, deadline } = inquiry.options;
  const result = await inquiry.within(async (): Step => {
    const { oracle, terms } = sampler.attempt.world;
    await oracle.find(terms.constant(1, 1), inquiry.after(...HALF), 'incidental');
    for (let round = 0, idle = 0; sampler.agreed < count && idle < 2 * MAGNITUDES.length; round++) {
      const before = sampler.agreed;
      const limits = { steps, engine, deadline, seen: inquiry.trials.seen };
      const found = resultOf(
        await sampler.run(Math.min(100, count - before), MAGNITUDES[round % MAGNITUDES.length], limits),
        SAMPLING,
      );
      if (found) return found;
      if (sampler.cpuSpecific) return inquiry.unknown(dependsOnCpu(sampler.cpuSpecific).doubt);
      if (sampler.isDoubtful) return inquiry.unknown(UNDEFINED_RESULT);
      idle = sampler.agreed > before ? 0 : idle + 1;
    }
    return undefined;
  });
  return [result, sampler.agreed];
}

/** Says what the inputs behind a `tested` or `bounded` verdict reached, and marks what they missed and none can reach. */
export async function withEvidence(result: ProofResult, inquiries: readonly Inquiry[]): Promise<ProofResult> {
  if (result.verdict !== 'tested' && result.verdict !== 'bounded') return result;
  const { trials, options } = inquiries[inquiries.length - 1];
  const evidence: Evidence =
    result.evidence ?? trials.evidence(inquiries.reduce((sum, each) => sum + each.otherInputs, 0));
  if (result.verdict === 'bounded') {
    const reached: Seen[][] = [];
    for (const inquiry of inquiries) {
      const { first } = inquiry;
      reached.push(
        inquiry.reached ??
          (first && (await inquiry.within(() => reachedWithin(first, partOf(options.deadline, ...GLANCE))))) ??
          [],
      );
    }
    evidence.coverage = trials.reachable.map((each, side) =>
      each.coverage(unionOf(reached.flatMap((sides) => sides[side] ?? []))),
    );
  }
  const deadline = partOf(options.deadline, ...FOR_COVERAGE);
  for (const bound of BOUNDS_FOR_COVERAGE) {
    const open = evidence.coverage.flatMap(({ missed }) => missed.filter(({ isUnreachable }) => !isUnreachable));
    if (open.length === 0 || performance.now() > deadline) break;
    const shown: Point[][] = [];
    let mayGoFurther = false;
    for (const inquiry of inquiries) {
      const followed = bound === BOUNDS_FOR_COVERAGE[0] ? inquiry.first : await follow(inquiry, bound, deadline);
      mayGoFurther ||= followed !== undefined && followed.deepest > bound;
      shown.push(
        (followed &&
          (await inquiry.within(() => unreachableIn(followed, evidence.coverage, trials.reachable, deadline)))) ??
          [],
      );
    }
    for (const point of open) point.isUnreachable = shown.every((points) => points.includes(point));
    if (!mayGoFurther) break;
  }
  return result.verdict === 'tested' ? { ...result, inputs: evidence.inputs, evidence } : { ...result, evidence };
}

function unionOf(all: readonly Seen[]): Seen {
  const union: Seen = new Map();
  for (const [address, ways] of all.flatMap((seen) => [...seen])) addSeen(union, address, ways);
  return union;
}
