// Guesses how one piece of data follows from others, from the values that they have had on some runs.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';

/** Some bits of a state, with their value in each run. */
export interface Source {
  name: string;
  /** The parts of one register have the same. */
  whole: string;
  side: number;
  isVector: boolean;
  width: number;
  /** The width at which its lanes are seen to be added up or chosen. */
  lane?: number;
  samples: Bits[];
}

/** Gives the low bits of a piece, or all of them. */
export type Relation = (get: (source: Source) => Bits) => Bits;

type Combine = (a: Bits, b: Bits) => Bits;

const LANES = [32, 64, 16, 8];
const MOST_SOURCES = 10;
const EXTENSIONS = [(value: Bits, width: number): Bits => value.resize(width), signExtended];

/** Whether the low bits of the result follow from the low bits of the operands, and then the operation. */
const REDUCTIONS: readonly [keepsLowBits: boolean, Combine][] = [
  [true, (a, b) => a.add(b)],
  [true, (a, b) => a.xor(b)],
  [true, (a, b) => a.or(b)],
  [true, (a, b) => a.and(b)],
  [false, (a, b) => a.slt(b).ite(b, a)],
  [false, (a, b) => b.slt(a).ite(b, a)],
  [false, (a, b) => a.ult(b).ite(b, a)],
  [false, (a, b) => b.ult(a).ite(b, a)],
  [true, (a, b) => a.mul(b)],
];

function signExtended(value: Bits, width: number): Bits {
  return value.width < width ? value.sext(width) : value.low(width);
}

export function repeated(lane: Bits, width: number): Bits {
  return join(new Array(width / lane.width).fill(lane));
}

const orders = new WeakMap<Bits[], number[]>();

/** The runs, with those first in which the value is rarest, since a wrong guess is least likely to get those right. */
export function tellingRuns({ samples }: Source): number[] {
  if (!orders.has(samples)) {
    const counts = new Map<bigint | undefined, number>();
    for (const { known } of samples) counts.set(known, (counts.get(known) ?? 0) + 1);
    const rarity = (run: number): number => counts.get(samples[run].known) as number;
    orders.set(
      samples,
      [...samples.keys()].sort((a, b) => rarity(a) - rarity(b) || b - a),
    );
  }
  return orders.get(samples) as number[];
}

export function fits(target: Source, relation: Relation): boolean {
  return tellingRuns(target).every((run) => {
    const guess = relation((source) => source.samples[run]);
    return guess.known === target.samples[run].low(guess.width).known;
  });
}

/** The width of the lane that a vector is copies of. */
export function copiedLane({ isVector, width, samples }: Source): number | undefined {
  const isCopied = (lane: number): boolean =>
    samples.every((value) => repeated(value.low(lane), width).known === value.known);
  return isVector ? LANES.toSorted((a, b) => a - b).find(isCopied) : undefined;
}

function* copies(target: Source, width: number, sources: readonly Source[]): Generator<Relation> {
  for (const source of sources) {
    const parts = [source.width, ...LANES.filter((lane) => lane < source.width)];
    for (const part of parts) {
      const read: Relation = (get) => get(source).low(part);
      if (target.isVector && part <= 64 && width % part === 0) yield (get) => repeated(read(get), width);
      for (const extend of EXTENSIONS) yield (get) => extend(read(get), width);
      if (part === 1) yield (get) => read(get).not().resize(width);
      if (source.isVector && part === width && part < source.width) yield (get) => get(source).high(part);
    }
  }
}

/** Lanes that count along with a scalar, each from a number of its own. */
function* ramps(target: Source, counters: readonly Source[]): Generator<Relation> {
  for (const lane of target.isVector ? LANES : []) {
    const [first] = target.samples;
    for (const counter of counters) {
      const starts = counter.samples[0];
      const signed = (value: Bits): bigint => BigInt.asIntN(value.width, value.known as bigint);
      const moves = counter.samples.map((each) => signed(each.sub(starts)));
      // The least move is the one least likely to have wrapped in a lane.
      const [moved] = moves.filter((each) => each !== 0n).sort((a, b) => Number(a * a - b * b));
      if (!moved) continue;
      const other = moves.indexOf(moved);
      const slope = signed(target.samples[other].low(lane).sub(first.low(lane))) / moved;
      if (slope === 0n) continue;
      const scaled = (value: Bits): Bits => value.resize(lane).mul(slope);
      const offsets = first.lanes(lane).map((each) => each.sub(scaled(starts)).known as bigint);
      yield (get) => join(offsets.map((offset) => scaled(get(counter)).add(constant(lane, offset))));
    }
  }
}

function* subsetsOf<T>(items: readonly T[]): Generator<T[]> {
  const masks = Array.from({ length: 2 ** items.length - 1 }, (_, index) => index + 1);
  const members = (mask: number): T[] => items.filter((_, index) => (mask >> index) & 1);
  yield* masks.map(members).sort((a, b) => a.length - b.length);
}

/** A way to make one number of all the lanes of some vectors and of some scalars. `inRun` gives it quickly for a run. */
export interface Reduction {
  relation: Relation;
  inRun(run: number): Bits;
}

/** With `decides`, only those that tell whether all the parts, or any, pass a test. */
export function* reductionsOf(sources: readonly Source[], width: number, decides = false): Generator<Reduction> {
  yield* reductionsOfLanes(sources, width, decides, Infinity);
  // A narrow loop after the wide one uses only part of its vector.
  const vectors = sources.filter(({ isVector }) => isVector).length;
  for (const used of vectors > 0 && vectors <= 2 ? [64, 32] : [])
    yield* reductionsOfLanes(sources, width, decides, used);
}

function* reductionsOfLanes(
  sources: readonly Source[],
  width: number,
  decides: boolean,
  used: number,
): Generator<Reduction> {
  const wholes = [...new Set(sources.map(({ whole }) => whole))].slice(-MOST_SOURCES);
  const subsets = [...subsetsOf(wholes)].map((chosen) => sources.filter(({ whole }) => chosen.includes(whole)));
  // All the registers are likeliest, and a few runs may not show that a maximum needs the last.
  const registers = sources.filter(({ side }) => side >= 0);
  if (wholes.length > 1 && registers.length > 0) subsets.unshift(registers);
  // Small totals fit narrower lanes as well.
  const likely = sources.find(({ lane }) => lane)?.lane ?? width;
  const lanes = LANES.toSorted((a, b) => Number(b === likely) - Number(a === likely));
  const three = constant(8, 3);
  const isIdempotent = ([, combine]: [boolean, Combine]): boolean => combine(three, three).known === 3n;
  for (const [keepsLowBits, combine] of decides ? REDUCTIONS.filter(isIdempotent) : REDUCTIONS) {
    for (const lane of lanes.filter((each) => each < used && (each <= width || keepsLowBits))) {
      for (const extend of lane < width ? EXTENSIONS : EXTENSIONS.slice(0, 1)) {
        const reduce = (source: Source, value: Bits): Bits =>
          (source.isVector ? value.lanes(lane).slice(0, used / lane) : [value])
            .map((each) => extend(each, width))
            .reduce(combine);
        const reduced = new Map(sources.map((source): [Source, Bits[]] => [source, []]));
        const partIn = (source: Source, run: number): Bits => {
          const parts = reduced.get(source) as Bits[];
          parts[run] ??= reduce(source, source.samples[run]);
          return parts[run];
        };
        for (const subset of subsets) {
          yield {
            relation: (get) => subset.map((source) => reduce(source, get(source))).reduce(combine),
            inRun: (run) => subset.map((source) => partIn(source, run)).reduce(combine),
          };
        }
      }
    }
  }
}

function* reductions(target: Source, width: number, sources: readonly Source[]): Generator<Relation> {
  const runs = tellingRuns(target);
  for (const { relation, inRun } of reductionsOf(sources, width)) {
    if (runs.every((run) => inRun(run).known === target.samples[run].low(width).known)) yield relation;
  }
}

/** `earlier` are the pieces that are variables, and `extra` the values that a reduction may have begun with. */
export function relationFor(
  target: Source,
  earlier: readonly Source[],
  counters: readonly Source[],
  extra: readonly Source[],
): Relation | undefined {
  const widths = [target.width, ...(target.isVector ? [64, 32] : [32, 16, 8].filter((each) => each < target.width))];
  const theirs = earlier.filter(({ side }) => side !== target.side);
  for (const width of widths) {
    const candidates = [
      copies(target, width, target.isVector && width < target.width ? theirs : earlier),
      width === target.width ? ramps(target, counters) : [],
      target.isVector || width < 8 || theirs.length === 0 ? [] : reductions(target, width, [...extra, ...theirs]),
    ];
    for (const group of candidates) for (const relation of group) if (fits(target, relation)) return relation;
  }
  return undefined;
}
