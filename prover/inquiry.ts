import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { hex } from '../core/bytes.js';
import type { Seen } from '../emulator/run.js';
import { Attempt, type Pin } from './attempt.js';
import { type Doubt, dependsOnCpu, type Finding, NARROW_THE_INPUTS, resultOf } from './check.js';
import type { Claim, ProofOptions, ProofResult } from './claim.js';
import type { Situation } from './contract/situations.js';
import type { Obligations } from './obligations.js';
import type { Replayed } from './replay/replay.js';
import type { Sampler } from './replay/sampler.js';
import { SAMPLING, type Trials } from './sampling/trials.js';
import type { StackPhase } from './symbolic/anchors.js';
import { OverBudget, partOf } from './symbolic/budget.js';
import type { Place } from './symbolic/flow.js';
import type { OracleOptions } from './symbolic/oracle.js';
import { Unrolling } from './symbolic/unroll.js';
import type { Term } from './terms/index.js';
import { hasShortWitness, NO_WITNESS } from './witness.js';

const SAMPLES_PER_PROOF = 4;
/** Checking a proof takes at most this many steps an input, on top of those that following the code took. */
const STEPS_PER_CHECK = 2000;
/** Rounds of sampling, ever longer: how many inputs by terms, how many bits their counts have, and how many trials in all. */
const SAMPLING_ROUNDS = [
  [24, 7, 2000],
  [16, 11, 6000],
  [12, 17, 20_000],
  [8, 20, 100_000],
] as const;

const SHORT_LOOP = 64;
const MOST_TRIALS = 200_000;
const STEPS_PER_TRIAL = 4_000_000;

export const UNDEFINED_RESULT: Doubt = {
  reason: 'on some input the claim rests on a value that is undefined',
  advice: 'compare or ensure only what the code defines',
};

/** A claim followed up to a loop bound. */
export interface Unrolled {
  attempt: Attempt;
  obligations: Obligations;
  bound: number;
  /** The most rounds of one loop that depended on the input. */
  deepest: number;
  /** The most rounds that any one loop was followed for. */
  longest: number;
  /** The conditions on which loops went round again. */
  steering: Term[];
  /** By side: the heads of the loops that were cut short. */
  unfinished: Place[][];
  /** By side: the heads of the loops that took a few rounds, whatever the input. */
  short: Set<Place>[];
}

/** What the strategies for one claim share: the clock, what has been tried, and the ways to end in a verdict. */
export class Inquiry {
  /** Leaves time to shrink and replay what a solver finds at the last moment. */
  readonly deadline: number;
  sampler: Sampler | undefined;
  /** The claim within the first loop bound, which the later strategies take their bearings from. */
  first: Unrolled | undefined;
  /** By side: what the inputs within the greatest bound that has been proved reach. */
  reached: Seen[] | undefined;
  /** Inputs that have been tried besides those of `trials`. */
  otherInputs = 0;
  /** Which loop stood in the way of a proof for any length, and why. */
  obstacle: string | undefined;
  private readonly oracleOptions: OracleOptions;
  private readonly tried = new Set<string>();
  private doubt: Doubt | undefined;
  private samplingRound = 0;
  private longestRun = 0;

  constructor(
    readonly claim: Claim,
    readonly options: ProofOptions,
    readonly trials: Trials,
    private readonly situation?: Situation,
  ) {
    const { deadline, seed, emitSmt, onProgress } = options;
    this.deadline = deadline - Math.min(1000, (deadline - performance.now()) / 10);
    let queries = 0;
    const write = (script: string): void => {
      mkdirSync(dirname(`${emitSmt}0`), { recursive: true });
      writeFileSync(`${emitSmt}${++queries}.smt2`, script);
    };
    this.oracleOptions = { seed, onProgress, emitSmt: emitSmt === undefined ? undefined : write };
  }

  /** The moment at which `share` of the time that is left will have passed. */
  after(share: number, mostMs?: number): number {
    return partOf(this.deadline, share, mostMs);
  }

  begin(step: string, inDetail: string = step): void {
    this.tried.add(step);
    this.options.onProgress?.(inDetail);
  }

  attempt(deadline: number, pins?: readonly Pin[], phase?: StackPhase): Attempt {
    return new Attempt(this.claim, deadline, this.oracleOptions, { pins, phase, situation: this.situation });
  }

  /** Gives nothing if the work runs out of time or room. */
  async within<T>(work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (caught) {
      if (!(caught instanceof OverBudget)) throw caught;
      this.note({ reason: caught.message, advice: NARROW_THE_INPUTS });
      return undefined;
    }
  }

  unroll(
    bound: number,
    deadline: number,
    {
      prepared,
      mostRounds = this.options.steps,
      mostAccesses,
    }: { prepared?: Attempt; mostRounds?: number; mostAccesses?: number } = {},
  ): Promise<Unrolled | undefined> {
    return this.within(() => {
      const attempt = prepared ?? this.attempt(deadline);
      attempt.world.budget.deadline = deadline;
      const policies: Unrolling[] = [];
      const obligations = attempt.run((machine, side) => {
        policies[side] = new Unrolling(
          machine,
          bound,
          partOf(deadline, side === 0 ? 0.45 : 0.8),
          mostRounds,
          mostAccesses,
        );
        return policies[side];
      });
      attempt.world.budget.deadline = this.options.deadline;
      this.longestRun = Math.max(this.longestRun, ...attempt.machines.map(({ steps }) => steps));
      const deepest = Math.max(...policies.map((policy) => policy.deepest));
      const steering = policies.flatMap((policy) => policy.steering);
      return {
        attempt,
        obligations,
        bound,
        deepest,
        longest: Math.max(...policies.map((policy) => policy.longest)),
        steering,
        short: policies.map(
          ({ rounds, unfinished }) =>
            new Set(
              [...rounds.keys()].filter((head) => (rounds.get(head) as number) <= SHORT_LOOP && !unfinished.has(head)),
            ),
        ),
        unfinished: policies.map(({ unfinished }) => [...unfinished]),
      };
    });
  }

  note(doubt: Doubt): void {
    for (const step of doubt.tried ?? []) this.tried.add(step);
    this.doubt = doubt;
  }

  /** The result, if the finding ends the search. */
  settle(finding: Finding): ProofResult | undefined {
    if ('result' in finding) return finding.result;
    if (!('doubt' in finding)) return undefined;
    this.note(finding.doubt);
    return finding.doubt.blocked ? this.unknown(finding.doubt) : undefined;
  }

  /** Runs inputs on the built-in engine, far beyond any loop bound, until `rounds` rounds of that have been made. */
  async sample(rounds: number, deadline: number): Promise<ProofResult | undefined> {
    for (; this.samplingRound < rounds; this.samplingRound++) {
      const [count, bits, inputs] = SAMPLING_ROUNDS[this.samplingRound];
      const magnitude = this.sampler?.usesMemory ? Math.ceil((bits * 2) / 3) : bits;
      this.begin(SAMPLING);
      const steps = Math.min(this.options.steps, STEPS_PER_CHECK + (16 << magnitude));
      const result =
        (await this.runTrials(inputs, partOf(deadline, 0.4))) ??
        resultOf(
          await this.sampler?.run(count, magnitude, { steps, deadline, engine: 'builtin', seen: this.trials.seen }),
          SAMPLING,
        );
      this.otherInputs = this.sampler?.agreed ?? 0;
      if (result) return result;
    }
    return undefined;
  }

  /** Goes on until the claim has held of so many inputs in all. */
  runTrials(inputs: number, deadline: number): Promise<ProofResult | undefined> {
    if (this.first) this.trials.learnFrom(this.first.attempt);
    const steps = Math.min(this.options.steps, STEPS_PER_TRIAL);
    return this.trials.run({ inputs, steps, deadline, isStrict: false });
  }

  /** A proof is checked against an engine before it is reported. */
  async proved(step: string): Promise<ProofResult> {
    const { engine, steps, deadline } = this.options;
    const sampler = this.sampler as Sampler;
    sampler.startAfresh();
    const replayed = await sampler.run(SAMPLES_PER_PROOF, 6, {
      engine,
      deadline,
      steps: Math.min(steps, STEPS_PER_CHECK + this.longestRun),
    });
    if (replayed?.kind === 'engines-disagree') return { verdict: 'bug', message: replayed.message };
    if (replayed && replayed.kind !== 'agrees') {
      return { verdict: 'bug', message: `the claim was proved by ${step}, but ${describe(replayed)}` };
    }
    if (sampler.agreed === 0 && !hasShortWitness(sampler.attempt)) {
      const refuted = await this.runTrials(1, partOf(deadline, 0.5, 2000));
      if (refuted || this.trials.inputs === 0) return refuted ?? this.unknown(NO_WITNESS);
    }
    return { verdict: 'proved', step, sampled: { inputs: sampler.agreed, engine: replayed?.engine ?? 'builtin' } };
  }

  /** With no proof to be had, samples once more and says what is known. */
  async giveUp(): Promise<ProofResult> {
    const { sampler, options, doubt = { reason: 'time ran out', advice: NARROW_THE_INPUTS } } = this;
    if (!sampler) return this.unknown(doubt);
    this.begin(SAMPLING);
    const refuted = await this.runTrials(MOST_TRIALS, partOf(options.deadline, 0.4, 2000));
    if (refuted) return refuted;
    // Short runs first, since one input with a large count can use up all the time.
    for (const steps of [Math.min(options.steps, 10 * STEPS_PER_CHECK), options.steps]) {
      const limits = {
        steps,
        deadline: partOf(options.deadline, 0.5, 500),
        engine: 'builtin' as const,
        seen: this.trials.seen,
      };
      const found = resultOf(await sampler.run(2000, 5, limits), SAMPLING);
      if (found) return found;
      if (sampler.agreed > 0) break;
    }
    const { obstacle } = this.trials;
    const cpuSpecific = obstacle?.kind === 'cpu-specific' ? obstacle.mnemonic : sampler.cpuSpecific;
    if (cpuSpecific) return this.unknown(dependsOnCpu(cpuSpecific).doubt);
    if (obstacle?.kind === 'differs' || sampler.isDoubtful) return this.unknown(UNDEFINED_RESULT);
    this.otherInputs = sampler.agreed + (doubt.sampled ?? 0);
    const inputs = Math.max(this.otherInputs, this.trials.inputs);
    if (inputs === 0) return this.unknown(doubt);
    return { verdict: 'tested', inputs, tried: [...this.tried], advice: `${doubt.reason}; ${doubt.advice}` };
  }

  unknown({ reason, advice, tried = [] }: Doubt): ProofResult {
    return { verdict: 'unknown', reason, tried: [...new Set([...this.tried, ...tried])], advice };
  }
}

function describe(replayed: Replayed): string {
  if (replayed.kind !== 'differs') return 'an engine reached an instruction that cannot be run';
  const { input, differs, replays } = replayed.counterexample;
  const values = [...[...input.slots].map(([{ name }, value]) => `${name}=${hex(value)}`), ...input.args.map(hex)];
  return `${replays[0].engine} shows a difference in ${differs.join(', ')} for ${values.join(' ') || 'all zeros'}`;
}
