// All the sampling that is done for one claim, in however many sittings.
import { InputError } from '../../core/diagnostic.js';
import type { Slot } from '../../core/slots.js';
import type { Seen } from '../../emulator/run.js';
import type { Attempt } from '../attempt.js';
import { resultOf } from '../check.js';
import type { Claim, Evidence, ProofOptions, ProofResult } from '../claim.js';
import { Reachable } from './coverage.js';
import { type Finding, type Limits, Sampling } from './sampling.js';

export const SAMPLING = 'running sample inputs';

export class Trials {
  /** By side. Replays of other samplers add to it. */
  readonly seen: Seen[];
  private found: Reachable[] | undefined;
  /** What stops it from going on. `differs` is a difference that rests on an undefined value. */
  obstacle: Finding | { kind: 'calls' | 'too-large' } | undefined;
  private sampling: Sampling | undefined;
  private read: Set<Slot> | undefined;
  private pointers: number[] = [];

  constructor(
    private readonly claim: Claim,
    private readonly options: ProofOptions,
  ) {
    this.seen = claim.sides.map(() => new Map());
    // What an outside function may do is known only from following the code.
    const callsOut = claim.sides.some(({ callees }, side) =>
      [...(callees ?? [])].some(([address, { returns }]) => returns && this.reachable[side].instructions.has(address)),
    );
    if (callsOut) this.obstacle = { kind: 'calls' };
  }

  get reachable(): Reachable[] {
    this.found ??= this.claim.sides.map(({ program }) => new Reachable(program));
    return this.found;
  }

  get inputs(): number {
    return this.sampling?.inputs ?? 0;
  }

  /** An attempt that has followed the code tells which slots it reads and, without `buffers`, which inputs are pointers. */
  learnFrom({ variables, world, machines }: Attempt): void {
    this.read = new Set(machines.flatMap(({ inputsRead }) => [...inputsRead]));
    const pointers = variables.flatMap((variable, index) => (world.footprint.pointers.has(variable) ? index : []));
    if (this.claim.buffers || pointers.length <= this.pointers.length) return;
    [this.pointers, this.sampling] = [pointers, undefined];
    if (this.obstacle?.kind === 'unmapped') this.obstacle = undefined;
  }

  /** It only refutes, or finds that the claim cannot be run. */
  async run(limits: Limits): Promise<ProofResult | undefined> {
    if (this.obstacle || this.inputs >= limits.inputs || performance.now() > limits.deadline) return undefined;
    this.options.onProgress?.(SAMPLING);
    try {
      this.sampling ??= new Sampling(this.claim, this.options, this.pointers, this.reachable, this.seen);
      if (this.read) this.sampling.learnSlots(this.read);
      this.obstacle = await this.sampling.run(limits);
    } catch (caught) {
      // A proof may cope with a quantifier that is too long to run.
      if (limits.isStrict || !(caught instanceof InputError)) throw caught;
      this.obstacle = { kind: 'too-large' };
    }
    const finding = this.obstacle;
    if (finding?.kind === 'unending' || (finding?.kind === 'differs' && limits.isStrict)) {
      return { verdict: 'refuted', step: SAMPLING, counterexample: finding.counterexample };
    }
    const isReplay =
      finding?.kind === 'differs' || finding?.kind === 'unrunnable' || finding?.kind === 'engines-disagree';
    return isReplay ? resultOf(finding, SAMPLING) : undefined;
  }

  /** `others` is the number of inputs that were tried in other ways, which may be the same ones. */
  evidence(others: number): Evidence {
    const { cutShort = 0, engine = 'builtin' } = this.sampling ?? {};
    this.sampling?.recordSeen();
    const coverage = this.reachable.map((reachable, side) => reachable.coverage(this.seen[side]));
    return { inputs: Math.max(this.inputs, others), cutShort, engine, coverage };
  }
}
