// Guesses the part of an invariant that is about data: which bits stay as they are, and how the others are related.

import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import type { Sample } from '../../symbolic/sample.js';
import { type Term, variablesOf } from '../../terms/index.js';
import { piecesOf } from '../../terms/pieces.js';
import { isGhost } from '../ghosts.js';
import { type Holder, valueIn } from '../invariant.js';
import type { Setting } from '../setting.js';
import type { Arrival } from './arrival.js';
import { copiedLane, fits, type Relation, relationFor, repeated, type Source } from './relations.js';
import { truthFor } from './truths.js';

const SCALAR_WIDTHS = [1, 8, 16, 32, 64];
const VECTOR_PIECE = 128;
/** The widths of an element and of its lane. */
const WIDENINGS = [
  [8, 64],
  [8, 32],
  [16, 64],
  [8, 16],
  [16, 32],
  [32, 64],
  [32, 128],
  [64, 128],
];
/** They count as a side of their own. */
const GHOSTS = 2;

/** One run's coming to the place. Its values are those of the arrival's terms in the sample. */
export interface Run {
  arrival: Arrival;
  sample: Sample;
}

interface Piece extends Source {
  holder: Holder;
  low: number;
}

/** Each piece follows from earlier ones in its low bits, or is copies of a lane, or neither. The rest is a variable. */
interface Rule {
  relation?: Relation;
  lane?: number;
  /** For a truth: it holds at least when this does. */
  cause?: Relation;
}

export interface DataGuess {
  values: Map<Holder, Term>;
  /** By variable: its value at an arrival. */
  witnesses: Map<Term, (arrival: Arrival) => Term>;
}

export class Data {
  private readonly sources = new Map<string, Source>();
  private readonly rules = new Map<Source, Rule>();
  private readonly widths = new Map<string, number>();
  /** The pieces that cannot count along with a counter: scalars, and whatever has taken in memory. */
  private readonly noRamps = new Set<Source>();
  private shape = '';

  constructor(
    private readonly setting: Setting,
    private readonly name: string,
    private readonly finals: readonly Term[],
  ) {}

  /** `counters` are the invariant's own, each with its value at an arrival. The leading side's holders come first. */
  fit(
    holders: readonly Holder[],
    arrivals: readonly Arrival[],
    runs: readonly Run[],
    counters: ReadonlyMap<Term, (arrival: Arrival) => Term>,
  ): DataGuess {
    const { setting } = this;
    const { terms } = setting.world;
    const known = new Map<Source, Bits>();
    const source = (name: string, side: number, isVector: boolean, at: (arrival: Arrival) => Term): Source => {
      const { width } = at(arrivals[0]);
      // A counter's variable means something else once the equations have changed.
      const earlier = (side >= 0 && this.sources.get(`${name} ${width}`)?.samples) || [];
      const added = runs
        .slice(earlier.length)
        .map(({ arrival, sample }) => constant(width, arrival.valueOn(sample, at(arrival))));
      const samples = [...earlier, ...added];
      const kept = this.sources.get(`${name} ${width}`) ?? { name, whole: name, side, isVector, width, samples };
      this.sources.set(`${name} ${width}`, Object.assign(kept, { samples }));
      return kept;
    };
    const pieces = holders.flatMap((holder) =>
      this.changingParts(holder, arrivals).map(([low, width, isVector]) => {
        const piece = source(`${holder.key}_${low}`, isGhost(holder) ? GHOSTS : holder.side, isVector, (arrival) =>
          arrival.value(holder).extract(low, width),
        );
        const latest = isVector ? piecesOf(arrivals[arrivals.length - 1].value(holder).extract(low, width)) : [];
        const lane = Math.max(
          piece.lane ?? 0,
          ...latest.map((each) => (each.op === 'add' || each.op === 'ite' ? each.width : 0)),
        );
        return Object.assign(piece, { holder, low, lane, whole: holder.key }) as Piece;
      }),
    );
    const sides = [...new Set(pieces.map(({ side }) => side))];
    const rank = ({ side, isVector }: Piece): number => 2 * sides.indexOf(side) + Number(isVector);
    pieces.sort((a, b) => rank(a) - rank(b));
    const mayCount = ({ isVector, holder }: Piece): boolean =>
      isVector &&
      !variablesOf([arrivals[arrivals.length - 1].value(holder)]).some((each) =>
        setting.world.unknowns.meanings.has(each),
      );
    for (const piece of pieces) if (!this.noRamps.has(piece) && !mayCount(piece)) this.noRamps.add(piece);
    const counting = (pieces.some((piece) => !this.noRamps.has(piece)) ? [...counters] : []).map(([variable, at]) => {
      const each = source(`count ${variable.id}`, -1, false, at);
      known.set(each, variable);
      return each;
    });
    const shape = [...pieces, ...counting].map(({ name, width, lane }) => `${name} ${width} ${lane}`).join();
    let isStale = shape !== this.shape;
    this.shape = shape;

    const atStart = (holder: Holder): Bits => valueIn(setting.attempt, setting.attempt.machines[0].path, holder);
    const witnesses: DataGuess['witnesses'] = new Map();
    const free: Source[] = [];
    const values = new Map(holders.map((holder) => [holder, arrivals[0].value(holder)]));
    for (const piece of pieces) {
      const { holder, low, width } = piece;
      const first = arrivals[0].value(holder).extract(low, width);
      const began =
        setting.isFixed(first) && first.known !== 0n ? [source(`${piece.name} first`, -1, false, () => first)] : [];
      for (const each of began) known.set(each, first);
      const isTruth = isGhost(holder) && width === 1;
      const compared = isTruth ? variablesOf(arrivals.map((arrival) => arrival.value(holder))) : [];
      const limits = this.finals
        .filter((each) => each.width === 64 && compared.includes(each))
        .map((final) => {
          const each = source(final.name, -1, false, () => final);
          known.set(each, final);
          return each;
        });
      let rule = this.rules.get(piece);
      const holds =
        !isStale && rule && (rule.relation ? fits(piece, rule.relation) : !isTruth && rule.lane === copiedLane(piece));
      if (!rule || !holds) {
        const relation = isTruth ? undefined : relationFor(piece, free, counting, began);
        rule = isTruth
          ? truthFor(piece, free, limits, atStart(holder))
          : relation
            ? { relation }
            : { lane: copiedLane(piece) };
        this.rules.set(piece, rule);
        isStale = true;
      }
      const derived = rule.relation?.((each) => known.get(each) as Bits);
      const [from, size] = derived ? [derived.width, width - derived.width] : [0, rule.lane ?? width];
      const variable =
        size > 0 ? setting.introduce(terms.variable(`${this.name}_${piece.name}_${from}`, size), true) : undefined;
      if (variable) witnesses.set(variable, (arrival) => arrival.value(holder).extract(low + from, size));
      const value = derived
        ? join([derived, ...(variable ? [variable] : [])])
        : repeated(variable as Term, width).and(piece.isVector ? usedBits(holder, low, arrivals) : -1n);
      const cause = rule.cause?.((each) => known.get(each) as Bits);
      known.set(piece, cause?.or(value) ?? value);
      if (!derived && !isTruth) free.push(piece);
      values.set(holder, terms.of((values.get(holder) as Term).insert(low, known.get(piece) as Bits)));
    }
    return { values, witnesses };
  }

  /** The parts of a holder that are not the same function of the input at every arrival. */
  private changingParts(
    holder: Holder,
    arrivals: readonly Arrival[],
  ): [low: number, width: number, isVector: boolean][] {
    const all = arrivals.map((arrival) => arrival.value(holder));
    const { width } = all[0];
    const isKept = (low: number, size: number): boolean => {
      const first = all[0].extract(low, size);
      return this.setting.isFixed(first) && all.every((each) => each.extract(low, size) === first);
    };
    if (width % VECTOR_PIECE === 0 && !isGhost(holder)) {
      const lows = Array.from({ length: width / VECTOR_PIECE }, (_, index) => index * VECTOR_PIECE);
      return lows.filter((low) => !isKept(low, VECTOR_PIECE)).map((low) => [low, VECTOR_PIECE, true]);
    }
    if (isGhost(holder)) return [[0, width, false]];
    const earlier = this.widths.get(holder.key);
    const needed =
      SCALAR_WIDTHS.find((part) => part < width && part >= (earlier ?? 0) && isKept(part, width - part)) ?? width;
    // A sum that has outgrown one width will outgrow the next.
    const size = earlier && needed > earlier && needed < 32 && width >= 32 ? 32 : needed;
    this.widths.set(holder.key, size);
    return [[0, size, false]];
  }
}

/** Narrow elements that have been widened leave the top of each lane clear, unless they are added up. */
function usedBits(holder: Holder, low: number, arrivals: readonly Arrival[]): bigint {
  const zeros = arrivals.reduce(
    (all, arrival) => all & arrival.value(holder).extract(low, VECTOR_PIECE).facts.zeros,
    -1n,
  );
  const masks = WIDENINGS.map(
    ([narrow, lane]) => repeated(constant(lane, maskOf(narrow)), VECTOR_PIECE).known as bigint,
  );
  return masks.filter((mask) => (mask | zeros) === maskOf(VECTOR_PIECE)).reduce((all, mask) => all & mask, -1n);
}
