// Runs pairs of inputs: one from the usual generator, and a copy of it with other secrets.
import { Random } from '../../../core/random.js';
import type { Seen } from '../../../emulator/run.js';
import type { Attempt } from '../../attempt.js';
import type { Evidence, Input, ProofOptions, ProofResult } from '../../claim.js';
import { Reachable } from '../../sampling/coverage.js';
import { Draft } from '../../sampling/draft.js';
import { inputOf } from '../../sampling/draft-input.js';
import { Generator } from '../../sampling/generator.js';
import { slotsIn } from '../../sampling/sampling.js';
import { SettingOut } from '../../sampling/setting-out.js';
import type { SecretClaim } from '../secrets.js';
import { compare, isOver } from './compare.js';
import { leakOf } from './leak.js';
import { flattened, type Pair, pairOf, type Start, secretBytes, startOf, withSecretValues } from './start.js';

export const PAIRS = 'running pairs of inputs';

/** So many inputs in a row with no twin that counts, and there are taken to be none. */
const MOST_MISSES = 300;
const TRIES_FOR_A_TWIN = 4;
/** In one buffer. A longer run takes seconds to interpret. */
const MOST_BYTES = 2048;
/** Making a pair cannot be interrupted, and at this size takes a tenth of the time that is left. */
const BYTES_PER_MS_LEFT = 10;
/** A pair that takes more steps is followed by one small input for each `USUAL_STEPS`. */
const [MANY_STEPS, USUAL_STEPS] = [2000, 100];

export class PairSampling {
  /** Inputs that ended, and showed the same as their twins. */
  inputs = 0;
  /** Why no more can be run. */
  obstacle: string | undefined;
  private cutShort = 0;
  private mostBytes = MOST_BYTES;
  private readonly seen: Seen = new Map();
  private readonly reachable: Reachable;
  private readonly random: Random;
  private readonly draft: Draft;
  private readonly generator: Generator;
  /** The input before, whose secrets met `assume`. */
  private donor: Start | undefined;

  /** Without `buffers`, an attempt that has followed the code tells which inputs are pointers. */
  constructor(
    private readonly task: SecretClaim,
    private readonly options: ProofOptions,
    followed?: Attempt,
  ) {
    const { claim, secrets } = task;
    const pointers = followed?.variables.flatMap((each, i) => (followed.world.footprint.pointers.has(each) ? i : []));
    this.reachable = new Reachable(claim.sides[0].program);
    this.random = new Random(options.seed);
    this.draft = new Draft(claim, pointers ?? []);
    const read = claim.frames?.[0] ? [] : slotsIn([...this.reachable.instructions.values()]);
    const setting = new SettingOut(this.draft, new Set([...read, ...secrets.slots.keys()]));
    this.generator = new Generator(setting, options.seed, this.reachable.constants());
  }

  get evidence(): Evidence {
    const { inputs, cutShort, reachable, seen } = this;
    return { inputs, cutShort, engine: 'builtin', coverage: [reachable.coverage(seen)] };
  }

  /** Goes on until `inputs` have agreed in all. With `isStrict`, a run that shows an undefined value refutes. */
  async run(
    inputs: number,
    steps: number,
    deadline: number,
    isStrict: boolean = false,
  ): Promise<ProofResult | undefined> {
    const { task, options, generator, seen } = this;
    for (let misses = 0; this.inputs < inputs && !this.obstacle && performance.now() < deadline; ) {
      const pair = this.nextPair();
      if (++misses > MOST_MISSES)
        this.obstacle = 'no two inputs were found that differ only in secrets, count, and end';
      if (!pair) continue;
      const reached = seen.size;
      const compared = compare(pair, { steps, deadline, seen });
      if ('parting' in compared) {
        if (compared.parting.isUndefined && !isStrict) this.obstacle = 'a run shows a value that may be undefined';
        else
          return {
            verdict: 'refuted',
            step: PAIRS,
            counterexample: await leakOf(task, pair, compared.parting, options),
          };
        continue;
      }
      const { outcome } = compared;
      const { kind, address } = outcome.ending;
      if (seen.size > reached) generator.keep();
      const cost = compared.steps + pair[0].input.memory.size;
      if (cost > MANY_STEPS) generator.calmDown(cost / USUAL_STEPS);
      const callee = task.claim.sides[0].callees?.get(address);
      if (kind === 'out-of-steps') this.cutShort += 2;
      else if (isOver(pair[0], outcome, callee)) [this.inputs, misses] = [Math.min(inputs, this.inputs + 2), 0];
      else if (callee) this.obstacle = `the code calls ${callee.name}, whose code is not known`;
      else if (['halt', 'system-call', 'unsupported'].includes(kind))
        return { verdict: 'unrunnable', side: 0, outcome };
      generator.habits?.learn(kind !== 'out-of-steps');
    }
    return undefined;
  }

  private nextPair(): Pair | undefined {
    const { task, generator } = this;
    const isModest = (): boolean =>
      this.draft.buffers.every((_, i) => this.draft.placed[i].size * this.draft.placed[i].rows <= this.mostBytes);
    const isDrawn = generator.next();
    // Where every input is large, the limit soon grows to fit.
    if (isDrawn && !isModest() && this.inputs === 0) {
      const affordable = (this.options.deadline - performance.now()) * BYTES_PER_MS_LEFT;
      this.mostBytes = Math.max(MOST_BYTES, Math.min(2 * this.mostBytes, affordable));
    }
    const drawn = isDrawn && isModest() ? startOf(task.claim, inputOf(this.draft)) : undefined;
    const first = drawn && { ...drawn, input: flattened(drawn) };
    const { donor = first } = this;
    if (!first || !donor) return undefined;
    this.donor = first;
    for (let tries = 0; tries < TRIES_FOR_A_TWIN; tries++) {
      const twin = this.twinOf(first, donor);
      const pair = twin && pairOf(task, first, twin);
      if (pair) return pair;
    }
    // With a length of zero, say, there is no secret to change.
    const isFixed = task.secrets.slots.size === 0 && task.secrets.args.every((mask) => mask === 0n);
    return isFixed && secretBytes(task, first).every(({ start, end }) => start === end) ? [first, first] : undefined;
  }

  /** Changes all the secrets, or one bit of them. Gives nothing if that leaves them as they were. */
  private twinOf(first: Start, donor: Start): Input | undefined {
    const { task, random } = this;
    const { input } = first;
    const bytesOf = (start: Start): bigint[] =>
      secretBytes(task, start).flatMap(({ start: at, end }) =>
        Array.from({ length: Number(end - at) }, (_, i) => at + BigInt(i)),
      );
    const isString = task.secrets.buffers.some((index) => task.claim.buffers?.[index].shape === 'string');
    // A string keeps its last NUL, and may get an earlier one.
    const bytes = bytesOf(first).filter((at) => !isString || input.memory.get(at));
    const [slots, theirs] = [[...task.secrets.slots], bytesOf(donor)];
    const masks = [...task.secrets.args, ...slots.map(([, mask]) => mask)];
    const valuesOf = ({ args, slots: all }: Input): bigint[] => [
      ...args,
      ...slots.map(([slot]) => all.get(slot) ?? 0n),
    ];
    const [before, donated, memory] = [valuesOf(input), valuesOf(donor.input), new Map(input.memory)];
    const way = random.pick(['donor', 'donor', 'random', 'zeros', 'ones', 'one bit', 'one bit'] as const);
    const changed = (old: bigint, other: bigint, width: number): bigint =>
      way === 'random' ? random.uniform(width) : { donor: other, zeros: 0n, ones: -1n, 'one bit': old }[way];
    const values = before.map((value, i) => changed(value, donated[i], masks[i].toString(2).length));
    for (const [i, at] of way === 'one bit' ? [] : bytes.entries())
      memory.set(at, Number(changed(0n, BigInt(donor.input.memory.get(theirs[i % theirs.length]) ?? 0), 8) & 0xffn));
    const secretValues = masks.flatMap((mask, i) => (mask === 0n ? [] : i));
    if (way === 'one bit' && bytes.length > 0 && (secretValues.length === 0 || random.below(2) === 0)) {
      const at = random.pick(bytes);
      memory.set(at, (memory.get(at) ?? 0) ^ (1 << random.below(8)));
    } else if (way === 'one bit' && secretValues.length > 0) {
      const i = random.pick(secretValues);
      values[i] ^= 1n << BigInt(random.below(masks[i].toString(2).length));
    }
    const isSame =
      values.every((value, i) => ((value ^ before[i]) & masks[i]) === 0n) &&
      bytes.every((at) => memory.get(at) === input.memory.get(at));
    const { length } = input.args;
    const twin = {
      args: values.slice(0, length),
      slots: new Map(slots.map(([slot], i) => [slot, values[length + i]])),
    };
    return isSame ? undefined : { ...withSecretValues(task, input, twin), memory };
  }
}
