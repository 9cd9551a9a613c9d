// The ways of deciding that a side keeps its secrets, in the order in which they are tried.
import { arrangementsOf, TOO_MANY_ARRANGEMENTS, weakestOver } from '../arrangements.js';
import type { Attempt } from '../attempt.js';
import { type Doubt, NARROW_THE_INPUTS } from '../check.js';
import type { ProofOptions, ProofResult } from '../claim.js';
import type { Situation } from '../contract/situations.js';
import { Inquiry } from '../inquiry.js';
import { Trials } from '../sampling/trials.js';
import { followBriefly, withEvidence } from '../strategies/sampling.js';
import { GLANCE, HALF, NEARLY_ALL, SMALL_PART } from '../strategies/strategy.js';
import { partOf } from '../symbolic/budget.js';
import { analyse, type Precision, type Raised } from './dependence/index.js';
import { PAIRS, PairSampling } from './pairs/sampling.js';
import { relateWithin } from './relate.js';
import type { SecretClaim } from './secrets.js';

export interface Options extends ProofOptions {
  /** Names the instruction at an address, for a user. */
  describe(address: bigint): string;
}

const ANALYSES: readonly [string, Precision][] = [
  ['dependency analysis', { bounds: false, relates: false }],
  ['dependency analysis with bounds', { bounds: true, relates: false }],
  ['relating two runs in every round', { bounds: true, relates: true }],
];
/** The step of a proof that is hollow. */
export const NO_RUN_ENDS = 'no run ends without a fault';
const FIRST_BOUND = 4;
/** How many inputs are run to check a proof, to look for a plain leak, and when there is no proof to be had. */
const [INPUTS_FOR_A_CHECK, INPUTS_FOR_A_LOOK, MOST_INPUTS] = [8, 400, 100_000];
const STEPS_FOR_A_LOOK = 20_000;

class Decision {
  readonly inquiries: Inquiry[] = [];
  private pairs: PairSampling | undefined;
  private followed: Attempt | undefined;

  constructor(
    private readonly task: SecretClaim,
    private readonly options: Options,
  ) {}

  async bySampling(inputs: number, situations: readonly Situation[]): Promise<ProofResult> {
    const { steps, deadline } = this.options;
    const [inquiry] = situations.map((situation) => this.inquiry(deadline, situation));
    const pairs = await this.sampler(inquiry);
    const found = await pairs.run(inputs, steps, deadline, true);
    if (found) return found;
    if (pairs.inputs >= inputs) {
      await followBriefly(this.inquiries);
      return { verdict: 'tested', inputs, tried: [PAIRS], advice: '', evidence: pairs.evidence };
    }
    const early = pairs.inputs === 0 && situations.length === 1 && (await this.checkAssumptions(inquiry));
    if (early) return early;
    const reason = pairs.obstacle ?? `time ran out after ${pairs.inputs} inputs of ${inputs}`;
    return {
      verdict: 'unknown',
      reason,
      tried: [PAIRS],
      advice: pairs.obstacle ? '' : 'raise timeout, or lower sample',
    };
  }

  async inSituation(situation: Situation, deadline: number): Promise<ProofResult> {
    const { task, options } = this;
    const inquiry = this.inquiry(deadline, situation);
    const early = await this.checkAssumptions(inquiry);
    if (early) return early;
    let raised: Raised | undefined;
    for (const [level, [step, precision]] of ANALYSES.entries()) {
      inquiry.begin(step);
      const until = inquiry.after(...HALF);
      const outcome = await inquiry.within(() => analyse(() => inquiry.attempt(until), task.secrets, precision));
      if (typeof outcome === 'string') return this.checked(outcome === 'holds' ? step : NO_RUN_ENDS);
      raised = outcome ?? raised;
      const found =
        level === 0 && (await this.look(inquiry, INPUTS_FOR_A_LOOK, STEPS_FOR_A_LOOK, inquiry.after(...GLANCE)));
      if (found) return found;
    }
    return this.withinBounds(inquiry, raised ? `${raised.reason} at ${options.describe(raised.address)}` : undefined);
  }

  private inquiry(deadline: number, situation: Situation): Inquiry {
    const { task, options } = this;
    const trials = this.inquiries[0]?.trials ?? new Trials(task.claim, options);
    const inquiry = new Inquiry(task.claim, { ...options, deadline }, trials, situation);
    this.inquiries.push(inquiry);
    return inquiry;
  }

  private async checkAssumptions(inquiry: Inquiry): Promise<ProofResult | undefined> {
    const answer = await inquiry.within(() => {
      const { oracle, terms } = inquiry.attempt(inquiry.deadline).world;
      return oracle.find(terms.constant(1, 1), inquiry.after(...HALF), 'incidental');
    });
    if (answer?.kind === 'found') return undefined;
    const advice = 'state assume more simply, for instance as ranges, or raise timeout';
    return answer?.kind === 'none'
      ? { verdict: 'vacuous' }
      : inquiry.unknown({ reason: 'no input that meets assume could be found', advice });
  }

  /** That is `proved` only at a bound that no input goes beyond. */
  private async withinBounds(inquiry: Inquiry, alarm: string | undefined): Promise<ProofResult> {
    const { unroll, steps } = this.options;
    const because = alarm ? `for longer runs, all that is known is that ${alarm}; ` : '';
    let [best, doubt]: [ProofResult | undefined, Doubt | undefined] = [undefined, undefined];
    for (let bound = unroll ?? FIRST_BOUND; ; bound *= 2) {
      inquiry.begin('relating two runs', `relating two runs of up to ${bound} rounds`);
      const related = await inquiry.within(() =>
        relateWithin(this.task, inquiry, bound, inquiry.after(best ? HALF[0] : NEARLY_ALL[0])),
      );
      if (!related) break;
      const { finding, unrolled, isWhole } = related;
      if ('result' in finding) return finding.result;
      if ('doubt' in finding) {
        doubt = finding.doubt;
        break;
      }
      inquiry.first = unrolled;
      if (isWhole) return this.checked(finding.holds);
      const { oracle } = unrolled.attempt.world;
      const ending = await inquiry.within(() =>
        oracle.find(unrolled.obligations.settled, inquiry.after(...SMALL_PART), 'incidental'),
      );
      const advice = `${because}limit the number of rounds with assume for a full proof, or set "accept: bounded"`;
      if (ending?.kind === 'found') best = { verdict: 'bounded', step: finding.holds, bound, advice };
      if (unroll !== undefined || unrolled.deepest <= bound) break;
      const found =
        bound === FIRST_BOUND && (await this.look(inquiry, MOST_INPUTS, steps, inquiry.after(...SMALL_PART)));
      if (found) return found;
    }
    const found = await this.look(inquiry, MOST_INPUTS, steps, inquiry.after(...(best ? SMALL_PART : HALF)));
    if (found) return found;
    const { evidence, obstacle } = await this.sampler(inquiry);
    if (doubt?.blocked) return inquiry.unknown(doubt);
    if (best?.verdict === 'bounded') return { ...best, evidence };
    const { reason, advice } = doubt ?? { reason: alarm ?? 'time ran out', advice: NARROW_THE_INPUTS };
    const { tried } = inquiry.unknown({ reason, advice }) as Extract<ProofResult, { verdict: 'unknown' }>;
    if (evidence.inputs === 0 || obstacle) return { verdict: 'unknown', reason: obstacle ?? reason, tried, advice };
    return { verdict: 'tested', inputs: evidence.inputs, tried, advice: `${reason}; ${advice}`, evidence };
  }

  private async sampler(inquiry: Inquiry): Promise<PairSampling> {
    const { task, options } = this;
    if (!task.claim.buffers) this.followed ??= (await inquiry.unroll(1, inquiry.after(...GLANCE)))?.attempt;
    this.pairs ??= new PairSampling(task, options, this.followed);
    return this.pairs;
  }

  /** It only refutes, or finds that the code cannot be run. */
  private async look(
    inquiry: Inquiry,
    inputs: number,
    steps: number,
    deadline: number,
  ): Promise<ProofResult | undefined> {
    inquiry.begin(PAIRS);
    return (await this.sampler(inquiry)).run(inputs, Math.min(steps, this.options.steps), deadline);
  }

  /** A proof is checked against an engine before it is reported. A leak that this finds is as real as any. */
  private async checked(step: string): Promise<ProofResult> {
    const { task, options } = this;
    const pairs = this.pairs ?? new PairSampling(task, options);
    this.pairs ??= task.claim.buffers && pairs;
    const found = await pairs.run(INPUTS_FOR_A_CHECK, STEPS_FOR_A_LOOK, partOf(options.deadline, ...GLANCE));
    return found ?? { verdict: 'proved', step, sampled: { inputs: pairs.inputs, engine: 'builtin' } };
  }
}

/** Where the claim has buffers, a pass holds only together with its contract, which this does not decide. */
export async function decideSecrets(task: SecretClaim, options: Options): Promise<ProofResult> {
  const decision = new Decision(task, options);
  const { situations, isAll } = arrangementsOf(task.claim);
  if (!isAll) return TOO_MANY_ARRANGEMENTS;
  const result = await (options.sample === undefined
    ? weakestOver(situations, options, (situation, deadline) => decision.inSituation(situation, deadline))
    : decision.bySampling(options.sample, situations));
  return withEvidence(result, decision.inquiries);
}
