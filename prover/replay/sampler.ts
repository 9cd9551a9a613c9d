import { Random } from '../../core/random.js';
import type { Attempt } from '../attempt.js';
import type { Input, ProofOptions } from '../claim.js';
import { partOf } from '../symbolic/budget.js';
import { immediatesOf } from '../symbolic/code.js';
import type { Hints } from '../symbolic/draw.js';
import { Sample } from '../symbolic/sample.js';
import type { Model, Term } from '../terms/index.js';
import { relocate } from './relocate.js';
import { type Replayed, type ReplayOptions, replay } from './replay.js';
import { shrink } from './shrink.js';
import { traceMemory } from './trace-memory.js';

const DRAWS_PER_SAMPLE = 8;
const BYTES_PER_STEP = 64;

/** Runs a claim on an engine, on inputs that meet `assume`. These runs know no loop bound. */
export class Sampler {
  /** How many different inputs have shown no difference. */
  agreed = 0;
  /** An instruction whose result, on some CPUs, would break the claim for an input that was tried. */
  cpuSpecific: string | undefined;
  /** Whether the claim has been seen to rest on an undefined value. */
  isDoubtful = false;
  private readonly seen = new Set<string>();
  private readonly random: Random;
  private readonly hints: Partial<Hints>;
  /** The variables that the code or the claim can depend on. */
  private readonly relevant: Term[];
  /** Those that matter to the claim within the first loop bound. */
  private readonly essential: Set<Term>;

  constructor(
    readonly attempt: Attempt,
    private readonly options: ProofOptions,
    conditions: readonly Term[],
  ) {
    const { claim, world, machines } = attempt;
    this.random = new Random(options.seed);
    const constants = claim.sides.flatMap(({ program }) => immediatesOf(program));
    this.hints = { indexes: world.footprint.indexes(), constants };
    this.essential = new Set(world.unknowns.variablesUnder([...conditions, ...world.oracle.assumptions]));
    const read = machines.flatMap(({ inputs, inputsRead }) => [...inputsRead].map(({ index }) => inputs[index]));
    const args = attempt.variables.slice(0, claim.args.length);
    this.relevant = world.unknowns.variablesUnder([
      ...conditions,
      ...args,
      ...read.map((bits) => world.terms.of(bits)),
    ]);
  }

  /**
   * Tries up to `count` inputs, with counts of up to `magnitude` bits. Gives the first result that settles the matter,
   * or else the last that agreed.
   */
  async run(count: number, magnitude: number, limits: Omit<ReplayOptions, 'observed'>): Promise<Replayed | undefined> {
    let last: Replayed | undefined;
    for (let draws = 0, done = 0; done < count && draws < count * DRAWS_PER_SAMPLE; draws++) {
      if (performance.now() > limits.deadline) break;
      const sample = this.draw(magnitude, draws);
      const key = sample && [...this.relevant.map((variable) => sample.value(variable))].join();
      if (!sample || this.seen.has(key as string)) continue;
      if (2 * draws < count * DRAWS_PER_SAMPLE && this.isNeedlesslyLong(sample, limits.steps)) continue;
      const fill = this.random.word();
      const replayed = await this.replay(sample, fill, limits);
      // A run that is cut short says nothing, but takes time.
      done += replayed.kind === 'agrees' ? 1 : 1 / 2;
      if (replayed.kind === 'cpu-specific') this.cpuSpecific = replayed.mnemonic;
      if (replayed.kind === 'unrunnable' || replayed.kind === 'engines-disagree') return replayed;
      if (replayed.kind === 'differs' && replayed.certain) return this.shrunk(sample, fill, limits, replayed);
      this.isDoubtful ||= replayed.kind === 'differs';
      if (replayed.kind !== 'agrees') continue;
      if (this.seen.size < 100_000) this.seen.add(key as string);
      this.agreed++;
      last = replayed;
    }
    return last;
  }

  /** Runs that use memory are traced, which is too slow for the longest of them. */
  get usesMemory(): boolean {
    return !this.attempt.claim.buffers && this.attempt.world.footprint.touches.length > 0;
  }

  /** Forgets the inputs tried so far, so that another engine can run them. */
  startAfresh(): void {
    this.seen.clear();
    this.agreed = 0;
  }

  private draw(magnitude: number, draws: number): Sample | undefined {
    const { world } = this.attempt;
    const { oracle, unknowns } = world;
    const fallback = draws % DRAWS_PER_SAMPLE === DRAWS_PER_SAMPLE - 1 && oracle.samples.length > 0;
    const sample =
      oracle.draw({ ...this.hints, magnitude }) ?? (fallback ? this.random.pick(oracle.samples) : undefined);
    if (!sample) return undefined;
    for (const variable of this.relevant) sample.value(variable);
    if (this.usable(sample)) return sample;
    const moved = Sample.of(
      unknowns,
      relocate(world, sample.model, (model) => oracle.admits(Sample.of(unknowns, model))).model,
    );
    return this.usable(moved) ? moved : undefined;
  }

  /** Filling a buffer takes time, which is lost on a run that cannot get through it. */
  private isNeedlesslyLong(sample: Sample, steps: number): boolean {
    const sizes = this.attempt.world.buffers?.extents.flatMap((extent) => extent?.size ?? []) ?? [];
    return sizes.some((size) => size.known === undefined && sample.value(size) > BYTES_PER_STEP * steps);
  }

  private usable(sample: Sample): boolean {
    const { oracle, footprint } = this.attempt.world;
    return oracle.admits(sample) && footprint.touches.every((touch) => sample.holds(footprint.ordinary(touch)));
  }

  /** `fill` seeds the memory that the sample does not give; 0 leaves it zero. */
  private async replay(sample: Sample, fill: number, limits: Omit<ReplayOptions, 'observed'>): Promise<Replayed> {
    const { claim, observed } = this.attempt;
    for (const variable of this.relevant) sample.value(variable);
    const random = new Random(fill);
    const input = this.attempt.inputOf(sample, this.essential, fill === 0 ? undefined : random);
    const run = (complete: Input): Promise<Replayed> => replay(claim, complete, { ...limits, observed: [...observed] });
    if (claim.buffers) return run(input);
    const plain = this.usesMemory ? undefined : await run(input);
    if (plain && plain.kind !== 'unmapped') return plain;
    const traced = traceMemory(claim, input, { ...limits, fill: () => (fill === 0 ? 0 : random.below(256)) });
    return traced.runnable && traced.ended && !traced.strayed ? run(traced.input) : { kind: 'inconclusive' };
  }

  private async shrunk(
    sample: Sample,
    seed: number,
    limits: Omit<ReplayOptions, 'observed'>,
    original: Replayed,
  ): Promise<Replayed> {
    const { world } = this.attempt;
    const { deadline, engine } = this.options;
    const quickly = { ...limits, engine: 'builtin' as const, deadline: partOf(deadline, 0.3, 1500) };
    const fails = async (model: Model, fill: number): Promise<boolean> => {
      const candidate = Sample.of(world.unknowns, model);
      const replayed = this.usable(candidate) ? await this.replay(candidate, fill, quickly) : undefined;
      return replayed?.kind === 'differs' && replayed.certain;
    };
    const lean = new Map([...sample.model].filter(([variable]) => this.essential.has(variable)));
    const fill = (await fails(sample.model, 0)) ? 0 : seed;
    const start = (await fails(lean, fill)) ? lean : sample.model;
    const manner = { fixed: world.footprint.pointers, floats: this.attempt.floats(), deadline: quickly.deadline };
    const model = await shrink(start, manner, (each) => fails(each, fill));
    const final = await this.replay(Sample.of(world.unknowns, model), fill, { steps: limits.steps, engine, deadline });
    return final.kind === 'engines-disagree' || (final.kind === 'differs' && final.certain) ? final : original;
  }
}
