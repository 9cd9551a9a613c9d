import { maskOf } from '../../core/bits/operations.js';
import { Random } from '../../core/random.js';
import { type Limbs, slice } from '../../core/wasm/limbs.js';
import { Kernel, type Word } from '../../core/wasm/words.js';
import type { Query } from '../solve/query.js';
import { evaluator, type Model, postOrder, type Term } from '../terms/index.js';
import { Interval, type Probed, probesOf } from './boundaries.js';
import { solveEquations } from './equations.js';
import { type Field, fieldsOf } from './fields.js';
import { firstInputs } from './first-inputs.js';
import { BATCH, BATCH_BITS, Generator, POOL } from './generator.js';
import { compileKernel } from './wasm/emit.js';
import type { Rounds } from './wasm/instance.js';
import { joinParts, lower, type Part } from './wasm/lower.js';

export interface HuntOptions {
  seed: number;
  /** How many inputs to draw, whether or not they meet the assumptions. */
  inputs: number;
  /** On the clock of `performance.now()`. It is looked at between batches, so the first batch always runs. */
  deadline: number;
  /** Inputs to try first, and to mutate if they meet the assumptions. */
  hints?: readonly Model[];
}

export interface HuntResult {
  model?: Model;
  /** How many inputs met the assumptions. */
  tried: number;
  /** Up to a few dozen of them, all different. */
  samples: Model[];
}

/** The first inputs in the pool are never replaced, so that it cannot drift away from a hint or a rare find. */
const FOUNDERS = 16;
const KEPT_FROM_BATCH = 8;
/** Every other batch looks for a boundary at first. Fewer do later, since such a batch costs more. */
const EARLY_BATCHES = 256;
const LATE_PERIOD = 32;
/** Terms to evaluate before compiling them: about a millisecond's work. */
const FIRST_EVALUATIONS = 5000;

class Hunt {
  tried = 0;
  private readonly generator: Generator;
  private readonly check: Rounds;
  /** Where the kernel counts the inputs that met the assumptions, and then lists each below its probes' answers. */
  private readonly met: number;
  private parents = 0;
  private walk: { parent: bigint[]; field: number; interval: Interval } | undefined;

  constructor(
    { assumptions, violation }: Query,
    private readonly fields: readonly Field[],
    order: readonly Term[],
    private readonly random: Random,
  ) {
    this.generator = new Generator(fields, order);
    this.met = this.generator.allocate(1 + BATCH);
    const kernel = new Kernel(BATCH_BITS);
    const roots = [violation, ...assumptions, ...probesOf(violation)];
    const [violated, ...rest] = lower(kernel, roots, this.inputsIn(kernel, assumptions)).map(([word]) => word);
    for (const condition of rest.slice(0, assumptions.length)) kernel.require(condition);
    const entry = rest
      .slice(assumptions.length)
      .reduce((all, answer, probe) => all.or(answer.shl(BATCH_BITS + probe)), kernel.counter);
    const count = kernel
      .of(8 * this.met)
      .load()
      .add(1);
    kernel.store(8 * this.met, count);
    kernel.store(count.shl(3).add(8 * this.met), entry);
    kernel.stopIf(violated);
    this.check = this.generator.link(compileKernel(kernel, 8 * this.generator.free));
  }

  tryHints(hints: readonly Model[]): Model | undefined {
    const { generator } = this;
    for (const [number, { variable, low, width }] of this.fields.entries()) {
      const values = hints.map((hint) => ((hint.get(variable) ?? 0n) >> BigInt(low)) & maskOf(width));
      generator.words.set(values, generator.batchOf(number));
    }
    return this.tryBatch(hints.length);
  }

  /** The fewer of the inputs so far have met the assumptions, the more are mutated from those that have. */
  tryFresh(count: number, drawn: number): Model | undefined {
    this.generator.draw(this.random, this.parents, 0.9 - 0.7 * Math.min(1, this.tried / (drawn + 1)));
    return this.tryBatch(count);
  }

  /** Holds all the fields of an earlier input but one, and moves that one towards a boundary. */
  tryNearBoundary(count: number): Model | undefined {
    const { generator, fields, random } = this;
    const { words } = generator;
    if (!this.walk) {
      const [from, field] = [random.below(this.parents), random.below(fields.length)];
      const parent = fields.map((_, number) => words[generator.poolOf(number) + from]);
      this.walk = { parent, field, interval: new Interval(fields[field].start, fields[field].span) };
    }
    const { parent, field, interval } = this.walk;
    for (const [number, value] of parent.entries())
      words.fill(value, generator.batchOf(number), generator.batchOf(number) + count);
    const { width, zeros, ones } = fields[field];
    const [at, kept] = [generator.batchOf(field), maskOf(width) & ~zeros];
    for (let input = 0; input < count; input++) words[at + input] = (interval.valueAt(input) & kept) | ones;
    const model = this.tryBatch(count, 0);
    const results = Array.from({ length: Number(words[this.met]) }, (_, index) => this.probed(index));
    if (!interval.narrow(results, random)) this.walk = undefined;
    return model;
  }

  get hasParents(): boolean {
    return this.parents > 0 && this.fields.length > 0;
  }

  /** Lanes that the query does not look at are filled at random, for the sake of whoever runs the samples. */
  samples(): Model[] {
    const { generator, fields, random } = this;
    const distinct = new Map<string, number>();
    for (let parent = 0; parent < this.parents; parent++) {
      distinct.set(fields.map((_, number) => generator.words[generator.poolOf(number) + parent]).join(), parent);
    }
    const unused = new Map(fields.map(({ variable }) => [variable, maskOf(variable.width)]));
    for (const { variable, low, width } of fields) {
      unused.set(variable, (unused.get(variable) as bigint) ^ (maskOf(width) << BigInt(low)));
    }
    return [...distinct.values()].map((parent) => {
      const rest: Model = new Map();
      for (const [variable, mask] of unused) if (mask) rest.set(variable, random.uniform(variable.width) & mask);
      return this.modelAt((number) => generator.poolOf(number) + parent, rest);
    });
  }

  /** The variables of the kernel's input in the batch. Those that an equation settles are written back. */
  private inputsIn(kernel: Kernel, assumptions: readonly Term[]): Map<Term, Limbs> {
    const { fields, generator } = this;
    const addressOf = (number: number): Word => kernel.counter.shl(3).add(8 * generator.batchOf(number));
    const parts = new Map<Term, Part[]>(fields.map(({ variable }) => [variable, []]));
    for (const [number, { variable, low, width }] of fields.entries()) {
      parts.get(variable)?.push({ low, value: addressOf(number).load(width) });
    }
    const inputs = new Map([...parts].map(([variable, own]) => [variable, joinParts(kernel, own, variable.width)]));
    for (const { variable, value } of solveEquations(assumptions)) {
      const [limbs] = lower(kernel, [value], inputs);
      inputs.set(variable, limbs);
      for (const [number, field] of fields.entries()) {
        if (field.variable === variable) kernel.store(addressOf(number), slice(limbs, field.low, field.width)[0]);
      }
    }
    return inputs;
  }

  private probed(index: number): Probed {
    const entry = Number(this.generator.words[this.met + 1 + index]);
    return { input: entry % BATCH, answers: entry >>> BATCH_BITS };
  }

  /** Up to `most` of the inputs that meet the assumptions go into the pool. */
  private tryBatch(count: number, most: number = Math.max(KEPT_FROM_BATCH, POOL - this.parents)): Model | undefined {
    const { generator, random } = this;
    const { words } = generator;
    words[this.met] = 0n;
    const stop = this.check(0, count);
    const met = Number(words[this.met]);
    this.tried += met;
    const kept = Math.min(met, most);
    for (let index = 0; index < kept; index++) {
      const { input } = this.probed(index);
      const parent = this.parents < POOL ? this.parents++ : FOUNDERS + random.below(POOL - FOUNDERS);
      for (const number of this.fields.keys()) {
        words[generator.poolOf(number) + parent] = words[generator.batchOf(number) + input];
      }
    }
    return stop < count ? this.modelAt((number) => generator.batchOf(number) + stop, new Map()) : undefined;
  }

  private modelAt(addressOf: (field: number) => number, model: Model): Model {
    for (const [number, { variable, low }] of this.fields.entries()) {
      model.set(variable, (model.get(variable) ?? 0n) | (this.generator.words[addressOf(number)] << BigInt(low)));
    }
    return model;
  }
}

/** `conditions` is the violation, and then the assumptions. */
function huntPlainly(conditions: readonly Term[], models: Iterator<Model>, count: number): HuntResult {
  const run = evaluator(conditions);
  const samples = new Map<string, Model>();
  const result: HuntResult = { tried: 0, samples: [] };
  for (let left = count; left > 0 && !result.model; left--) {
    const model: Model = models.next().value;
    const [violated, ...met] = run(model);
    if (met.includes(0n)) continue;
    result.tried++;
    if (samples.size < POOL) samples.set([...model.values()].join(), model);
    if (violated) result.model = model;
  }
  return { ...result, samples: [...samples.values()] };
}

/** Looks for an input that meets the assumptions and the violation. The seed and the count settle which are tried. */
export function hunt(query: Query, { seed, inputs, deadline, hints = [] }: HuntOptions): HuntResult {
  const random = new Random(seed);
  const conditions = [query.violation, ...query.assumptions];
  const [fields, order] = [fieldsOf(query.assumptions, query.violation), postOrder(conditions)];
  const first = Math.floor(Math.min(BATCH, inputs / 2, FIRST_EVALUATIONS / order.length));
  const early = huntPlainly(conditions, firstInputs(fields, order, random), first);
  if (early.model) return early;

  const state = new Hunt(query, fields, order, random);
  let model: Model | undefined;
  for (let at = 0; at < hints.length && !model; at += BATCH) model = state.tryHints(hints.slice(at, at + BATCH));
  for (let drawn = first; drawn < inputs && !model; drawn += BATCH) {
    if (drawn > first && performance.now() > deadline) break;
    const [count, batch] = [Math.min(BATCH, inputs - drawn), (drawn - first) / BATCH];
    const period = batch < EARLY_BATCHES ? 2 : LATE_PERIOD;
    const isWalk = state.hasParents && batch % period === 1;
    model = isWalk ? state.tryNearBoundary(count) : state.tryFresh(count, drawn - first);
  }
  return { ...(model ? { model } : {}), tried: early.tried + state.tried, samples: state.samples() };
}
