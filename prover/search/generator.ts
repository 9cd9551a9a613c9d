// Draws inputs in WebAssembly, a batch of one field at a time. The code is the same for every query and reads what it
// needs from tables, so it is compiled and optimised once.
import { bitLength, maskOf } from '../../core/bits/operations.js';
import type { Random } from '../../core/random.js';
import { growTo } from '../../core/wasm/binary.js';
import { Kernel, type Word, type WordLike } from '../../core/wasm/words.js';
import type { Term } from '../terms/index.js';
import type { Field } from './fields.js';
import {
  constantsOf,
  edgesOf,
  exponentsOf,
  floatsOf,
  RECIPE_COUNT,
  type Recipe,
  recipesFor,
  SOURCES,
  type Source,
} from './recipes.js';
import { type CompiledKernel, compileKernel } from './wasm/emit.js';
import { instantiate, type Rounds } from './wasm/instance.js';

export const BATCH_BITS = 8;
export const BATCH = 1 << BATCH_BITS;
/** Inputs that met the assumptions, kept to be mutated. */
export const POOL = 64;

/** The words at the start of memory. */
const SETTINGS = ['seed', 'mutations', 'parents', 'fields', 'descriptors'] as const;
/** The words that describe a field. Then come the address and length of each source, the pool and the batch. */
const DESCRIPTOR = ['recipes', 'width', 'mask', 'start', 'end', 'span', 'spanMask', 'kept', 'ones'] as const;
const RECIPE = ['source', 'noise', 'dense', 'denser', 'top', 'bottom', 'flip', 'power', 'step', 'multiple'] as const;
const POOL_AT = DESCRIPTOR.length + 2 * SOURCES.length;
const BATCH_AT = POOL_AT + POOL;
/** In words. */
const FIELD_SIZE = BATCH_AT + BATCH;

function record<Name extends string>(names: readonly Name[], address: Word): Record<Name, Word> {
  return Object.fromEntries(names.map((name, index) => [name, address.add(8 * index).load()])) as Record<Name, Word>;
}

/** One round of a hash. A counter needs two to look random, and a word that is random already needs one. */
function mix(word: Word, multiplier: bigint): Word {
  const product = word.mul(multiplier);
  return product.xor(product.lshr(32));
}

/** A number below `limit`, from 16 of the bits of a random word. */
function below(random: Word, place: number, limit: WordLike): Word {
  return random.lshr(place).low(16).mul(limit).lshr(16);
}

/** The counter is the field's number above the input's. */
function generatorKernel(): Kernel {
  const kernel = new Kernel(32);
  const [number, input] = [kernel.counter.lshr(BATCH_BITS), kernel.counter.low(BATCH_BITS)];
  const settings = record(SETTINGS, kernel.of(0));
  const address = settings.descriptors.add(number.mul(8 * FIELD_SIZE));
  const field = record(DESCRIPTOR, address);
  const ofInput = mix(mix(settings.seed.add(input), 0x9e37_79b9_7f4a_7c15n), 0xd1b5_4a32_d192_ed03n);
  const picks = mix(ofInput.xor(address.mul(0x94d0_49bb_1331_11ebn)), 0xa076_1d64_78bd_642fn);
  const sizes = mix(picks, 0xe703_7ed1_a0b4_28dbn);
  const random = mix(sizes, 0x8ebc_6af0_9c88_c6e3n);
  const recipe = record(RECIPE, field.recipes.add(picks.and(RECIPE_COUNT - 1).mul(8 * RECIPE.length)));

  const parent = address.add(8 * POOL_AT).add(below(ofInput, 0, settings.parents).shl(3));
  const list = record(['address', 'length'], address.add(8 * DESCRIPTOR.length).add(recipe.source.shl(4)));
  const entry = below(picks, 8, list.length);
  const isFrom = (source: Source): Word => recipe.source.eq(SOURCES.indexOf(source));
  const offset = isFrom('other').select(entry.mul(FIELD_SIZE).add(input), entry).shl(3);
  const source = isFrom('parent').select(parent, list.address.add(offset)).load();

  const place = below(sizes, 0, field.width);
  const thinned = random
    .and(random.mul(picks.or(1)).or(recipe.dense))
    .and(sizes.mul(random.or(1)).xor(picks).or(recipe.denser));
  const noise = thinned.and(recipe.noise.lshr(place.and(recipe.top))).and(kernel.of(-1).shl(place.and(recipe.bottom)));
  const factor = random.and(field.mask).lshr(place).and(recipe.multiple).add(1);
  const step = below(sizes, 16, recipe.step.shl(1).add(1)).sub(recipe.step);
  const drawn = source.mul(factor).xor(recipe.flip).add(recipe.power.shl(place)).add(step).xor(noise);

  const distance = drawn.sub(field.start).and(field.spanMask);
  const inRange = field.start.add(distance.sub(field.span.add(1).and(kernel.of(0).sub(field.span.ult(distance)))));
  const fresh = inRange.and(field.kept).or(field.ones);

  // A mutation draws one field again, and each of the others with a chance that is the input's own.
  const isMutation = ofInput.lshr(16).low(8).ult(settings.mutations);
  const chance = kernel.of(128).lshr(ofInput.lshr(24).and(15));
  const isRedrawn = below(ofInput, 32, settings.fields).eq(number).or(picks.lshr(24).low(8).ult(chance));
  kernel.store(
    address.add(8 * BATCH_AT).add(input.shl(3)),
    isMutation.and(isRedrawn.xor(1)).select(parent.load(), fresh),
  );
  return kernel;
}

function encode({ source, noise = 0n, sparseness = 0, cut, flip, power, step = 0, multiple }: Recipe): bigint[] {
  const when = (condition: unknown): bigint => (condition ? -1n : 0n);
  const shape = [when(sparseness < 1), when(sparseness < 2), when(cut === 'top'), when(cut === 'bottom')];
  return [BigInt(SOURCES.indexOf(source)), noise, ...shape, when(flip), -when(power), BigInt(step), when(multiple)];
}

type Tables = Record<'recipes' | 'edges' | 'floats' | 'exponents', BigUint64Array>;
const tablesByWidth: Tables[] = [];

function tablesOf(width: number): Tables {
  tablesByWidth[width] ??= {
    recipes: new BigUint64Array(recipesFor(width).flatMap(encode)),
    edges: new BigUint64Array(edgesOf(width)),
    floats: new BigUint64Array(floatsOf(width)),
    exponents: new BigUint64Array(exponentsOf(width)),
  };
  return tablesByWidth[width];
}

/** A hunt runs to its end without yielding, so all of them can use one memory. */
let shared: { memory: WebAssembly.Memory; draw: Rounds } | undefined;

function sharedGenerator(): NonNullable<typeof shared> {
  const memory = shared?.memory ?? new WebAssembly.Memory({ initial: 1 });
  shared ??= { memory, draw: instantiate(compileKernel(generatorKernel(), 0), memory) };
  return shared;
}

/** The batch of inputs for one hunt, and the pool that some of them are mutated from. Addresses count words. */
export class Generator {
  words: BigUint64Array = new BigUint64Array();
  /** The first word that is not in use. */
  free: number = SETTINGS.length;
  private readonly memory = sharedGenerator().memory;
  private readonly descriptors: number;

  /** `order` is all the terms of the query. */
  constructor(
    private readonly fields: readonly Field[],
    order: readonly Term[],
  ) {
    this.descriptors = this.allocate(fields.length * FIELD_SIZE);
    this.words.set([0n, 0n, 0n, BigInt(fields.length), BigInt(8 * this.descriptors)]);
    const zero = this.table([0n]);
    const byWidth = new Map<number, Record<keyof Tables | 'constants', number[]>>();
    for (const [number, { width, start, span, zeros, ones }] of fields.entries()) {
      const { recipes, edges, floats, exponents } = tablesOf(width);
      const lists = byWidth.get(width) ?? {
        recipes: this.table(recipes),
        edges: this.table(edges),
        floats: this.table(floats),
        exponents: this.table(exponents),
        constants: this.table(constantsOf(order, width)),
      };
      byWidth.set(width, lists);
      const at = this.descriptors + number * FIELD_SIZE;
      const other = number === 0 ? [8 * this.allocate(BATCH), 1] : [8 * this.batchOf(0), number];
      const sources = { ...lists, zero, ends: [8 * (at + DESCRIPTOR.indexOf('start')), 2], parent: zero, other };
      const bounds = [start, start + span, span, maskOf(bitLength(span)), maskOf(width) & ~zeros, ones];
      const descriptor = [
        lists.recipes[0],
        width,
        maskOf(width),
        ...bounds,
        ...SOURCES.flatMap((name) => sources[name]),
      ];
      this.words.set(descriptor.map(BigInt), at);
    }
  }

  batchOf(field: number): number {
    return this.descriptors + field * FIELD_SIZE + BATCH_AT;
  }

  poolOf(field: number): number {
    return this.descriptors + field * FIELD_SIZE + POOL_AT;
  }

  /** Words that start as zero. */
  allocate(count: number): number {
    this.free += count;
    growTo(this.memory, 8 * this.free);
    this.words = new BigUint64Array(this.memory.buffer).fill(0n, this.free - count, this.free);
    return this.free - count;
  }

  /** Readies a kernel that works on this memory. */
  link(kernel: CompiledKernel): Rounds {
    const rounds = instantiate(kernel, this.memory);
    this.words = new BigUint64Array(this.memory.buffer);
    return rounds;
  }

  /** Fills the batch. A share of it is mutated from the first `parents` inputs of the pool. */
  draw(random: Random, parents: number, share: number): void {
    const { words, fields } = this;
    words[0] = random.uniform(64);
    words[1] = BigInt(parents > 0 ? Math.round(256 * share) : 0);
    words[2] = BigInt(parents);
    if (fields.length > 0) sharedGenerator().draw(0, fields.length * BATCH);
  }

  /** Stores a list, and gives its address in bytes and its length. */
  private table(values: ArrayLike<bigint>): number[] {
    const at = this.allocate(values.length);
    this.words.set(values, at);
    return [8 * at, values.length];
  }
}
