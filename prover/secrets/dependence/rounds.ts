// One state that stands for the start of every round of a loop.
//
// Its shape is guessed from the first round, and weakened until the state that comes round fits it with the count of
// rounds one higher. Only `fits` and `absorb` have to be right: a bad guess costs one more pass.
import type { Bits } from '../../../core/bits/bits.js';
import { type Concrete, partlyUnknown } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import { SLOTS } from '../../../core/slots.js';
import type { Block } from '../../layout/blocks.js';
import { identical } from '../../symbolic/world.js';
import type { Term } from '../../terms/index.js';
import { atRound, guessInvariants } from './invariants.js';
import { bitsOf, type Marks, marksOf, UNMARKED } from './marked.js';
import type { Smear, Word } from './memory.js';
import { EVERYWHERE, either } from './regions.js';
import { copyOf, type State } from './state.js';
import { Alarm, ANY_ORIGIN, type Values } from './values.js';

type Position = number | Word;

type Shape =
  /** Its first value, plus `step` for each round. Only the low `step.width` bits count, and the rest are zero. */
  | { kind: 'counter'; first: Term; step: Term }
  /** A public address in the block. */
  | { kind: 'pointer'; block: Block }
  | { kind: 'any'; marks: Marks; bits: Concrete };

const MOST_PASSES = 200;
/** After this many, a smear that still grows takes in its whole region. */
const PATIENT_PASSES = 6;
const DEEPEST_STEP = 8;
const MOST_PROBES = 3;

function keyOf(position: Position): string {
  return typeof position === 'number' ? `${position}` : `${position.block.name} ${position.address} ${position.size}`;
}

function valueAt({ slots, memory, facts }: State, position: Position): Bits {
  return typeof position === 'number' ? slots[position] : memory.read(position, facts);
}

/** Spreads each bit over its 32, so that a counter does not take a pass for each of its bits. Control words stay exact. */
function coarse(mask: bigint, position: Position, width: number): bigint {
  if (typeof position === 'number' && width < 64) return mask;
  let spread = 0n;
  for (let low = 0n; low < width; low += 32n) if ((mask >> low) & 0xffff_ffffn) spread |= 0xffff_ffffn << low;
  return spread & maskOf(width);
}

export class Rounds {
  private readonly count: Term;
  private readonly shapes = new Map<string, [Position, Shape]>();
  private readonly smears: Smear[] = [];
  /** By position: the counters that it may be, in the order in which they are tried. */
  private readonly counters = new Map<string, Shape[]>();
  /** Conditions on `count` that hold at the start of every round. */
  private invariants: Term[] = [];
  private isExposed: boolean;
  private general: State | undefined;
  private passes = 0;

  /** `entry` is the state when the count is zero. */
  constructor(
    private readonly values: Values,
    readonly entry: State,
  ) {
    this.count = values.termOf(values.anything(UNMARKED, 64));
    this.isExposed = entry.isExposed;
  }

  /** Takes a state that has come round, and has all the entry's facts. Gives one to go on from, unless it is covered. */
  absorb(back: State): State | undefined {
    const { general, entry, count } = this;
    const next = general ? count.add(1) : count.like(1);
    let isCovered = general !== undefined && (this.isExposed || !back.isExposed);
    this.isExposed ||= back.isExposed;
    for (const [key, [position, shape]] of this.shapes) {
      if (this.fits(shape, valueAt(back, position), back, next)) continue;
      this.shapes.set(key, [position, this.weaker(shape, position, back)]);
      isCovered = false;
    }
    const before = general ?? entry;
    const slots = SLOTS.flatMap(({ index }) => (identical(before.slots[index], back.slots[index]) ? [] : index));
    for (const position of [...slots, ...before.memory.differences(back.memory)]) {
      if (this.isShaped(position)) continue;
      this.shapes.set(keyOf(position), [position, this.guess(position, back, next)]);
      isCovered = false;
    }
    for (const smear of back.memory.smears.filter((each) => !before.memory.has(each))) {
      this.smears.push(this.passes < PATIENT_PASSES ? smear : { ...smear, ...EVERYWHERE });
      isCovered = false;
    }
    if (!this.keepsInvariants(back, next)) isCovered = false;
    if (isCovered) return undefined;
    if (++this.passes > MOST_PASSES) throw new Alarm('nothing was found that holds of every round');
    return this.generalise();
  }

  /** Gives the state to go on from in place of `general`. `probe` runs a round carelessly, which is enough for a guess. */
  withInvariants(general: State, probe: (state: State) => State | undefined): State {
    let [state, conditions]: [State | undefined, Term[]] = [general, []];
    for (let probes = 0; state && probes < MOST_PROBES; probes++) {
      const back = probe(state);
      if (!back) break;
      conditions = back.facts.since(back.facts.sharedWith(this.entry.facts));
      state = this.absorb(back);
    }
    this.invariants = guessInvariants(this.values.world.unknowns, conditions, this.count);
    return this.generalise();
  }

  private isShaped(position: Position): boolean {
    if (typeof position === 'number' || this.shapes.has(keyOf(position))) return this.shapes.has(keyOf(position));
    const { block, address, size } = position;
    return [...this.shapes.values()].some(
      ([other]) =>
        typeof other !== 'number' &&
        other.block === block &&
        other.address <= address &&
        address + BigInt(size) <= other.address + BigInt(other.size),
    );
  }

  private counterAt({ first, step }: Extract<Shape, { kind: 'counter' }>, count: Term): Term {
    return step.known === 0n && step.width === first.width
      ? first
      : first
          .low(step.width)
          .add(step.mul(count.resize(step.width)))
          .zext(first.width);
  }

  private fits(shape: Shape, value: Bits, { facts }: State, count: Term): boolean {
    const { values } = this;
    if (shape.kind === 'any') {
      const [bits, { secret, origins }] = [bitsOf(value), shape.marks];
      if (((bits.unknown | (bits.value ^ shape.bits.value)) & ~shape.bits.unknown) !== 0n) return false;
      const isWithin = (marks: Marks): boolean => (marks.secret & ~secret) === 0n && (marks.origins & ~origins) === 0n;
      return (origins === ANY_ORIGIN && isWithin(marksOf(value))) || isWithin(values.marksUnder(value, facts));
    }
    if (!values.relates && marksOf(value).secret !== 0n) return false;
    const term = values.termOf(value);
    if (shape.kind === 'counter') {
      const expected = this.counterAt(shape, count);
      return term === expected || (term.width <= 64 && values.isImpossible(facts.all.and(term.ne(expected))));
    }
    const isInside = (address: Term): boolean => {
      const anchored = values.world.anchors.split(address);
      return anchored?.block === shape.block && values.originsOfAddress(anchored.nominal) === 0n;
    };
    const isPointer = isInside(term) || values.alternativesOf(term, facts).every(([each]) => isInside(each));
    return isPointer && values.isPublic(value, facts);
  }

  /** The first of the shapes that both the entry and `back` fit. The last resort is made to. */
  private firstFitting(shapes: readonly Shape[], position: Position, back: State, next: Term, least?: Shape): Shape {
    const { entry, values } = this;
    const [first, later] = [valueAt(entry, position), valueAt(back, position)];
    const fitting = shapes.find(
      (shape) => this.fits(shape, first, entry, next.like(0)) && this.fits(shape, later, back, next),
    );
    if (fitting) return fitting;
    const { width } = first;
    const earlier =
      least?.kind === 'any' ? least : { marks: values.marksUnder(first, entry.facts), bits: bitsOf(first) };
    const [{ secret, origins }, bits] = [either(earlier.marks, values.marksUnder(later, back.facts)), bitsOf(later)];
    const unknown = coarse(earlier.bits.unknown | bits.unknown | (earlier.bits.value ^ bits.value), position, width);
    const marks = { secret: coarse(secret & maskOf(width), position, width), origins };
    return { kind: 'any', marks, bits: partlyUnknown(width, bits.value, unknown) };
  }

  private guess(position: Position, back: State, next: Term): Shape {
    const { values, entry } = this;
    const both = [valueAt(entry, position), valueAt(back, position)];
    const isSecret = both.some((each) => marksOf(each).secret !== 0n);
    if ((isSecret && !values.relates) || both[0].width < 8) return this.firstFitting([], position, back, next);
    const [first, whole] = both.map((each) => values.termOf(each));
    // Of the paths that were joined within the round, often only one goes round.
    const ways = isSecret || whole.width > 64 ? [] : values.alternativesOf(whole, back.facts);
    const later = ways.length === 1 ? ways[0][0] : whole;
    const widths = [first.width, 32].filter((width) => width <= first.width && (width <= 64 || first === later));
    const steps = widths.map((width) => later.low(width).sub(first.low(width)));
    const isSteady = (step: Term): boolean =>
      step.depth < DEEPEST_STEP &&
      marksOf(values.of(step)).secret === 0n &&
      !values.world.unknowns.variablesUnder([step]).includes(this.count);
    const counters = steps.filter(isSteady).map((step): Shape => ({ kind: 'counter', first, step }));
    // A 32-bit counter looks like a wide one until it wraps.
    if (first.width === 64 && [first, later].every(({ facts }) => facts.max >> 32n === 0n)) counters.reverse();
    this.counters.set(keyOf(position), counters);
    return this.firstFitting([...counters, ...this.pointerAt(position)], position, back, next);
  }

  private weaker(shape: Shape, position: Position, back: State): Shape {
    const counters = this.counters.get(keyOf(position)) ?? [];
    const rest = shape.kind === 'counter' ? counters.slice(counters.indexOf(shape) + 1) : [];
    // What came round was computed from the wrong guess, so the next one gets a pass of its own.
    const next = rest.find((each) => this.fits(each, valueAt(this.entry, position), this.entry, this.count.like(0)));
    const pointers = shape.kind === 'counter' ? this.pointerAt(position) : [];
    return next ?? this.firstFitting(pointers, position, back, this.count.add(1), shape);
  }

  private pointerAt(position: Position): Shape[] {
    const first = valueAt(this.entry, position);
    const { anchors, layout } = this.values.world;
    const isCandidate = first.width >= layout.programs[0].mode && first.width <= 64 && marksOf(first).origins !== 0n;
    const block = isCandidate ? anchors.split(this.values.termOf(first))?.block : undefined;
    return block ? [{ kind: 'pointer', block }] : [];
  }

  /** Drops those that a round does not keep. */
  private keepsInvariants(back: State, next: Term): boolean {
    const { values, count, invariants } = this;
    const fails = (each: Term): Term => atRound(values.world.unknowns, each, count, next).not();
    this.invariants = invariants.filter((each) => values.isImpossible(back.facts.all.and(fails(each))));
    return this.invariants.length === invariants.length;
  }

  private generalise(): State {
    const { values, entry, count } = this;
    const state = copyOf(entry);
    state.memory.forget();
    for (const smear of this.smears) state.memory.include(smear);
    for (const [position, shape] of this.shapes.values()) {
      const { width } = valueAt(entry, position);
      const value =
        shape.kind === 'any'
          ? values.anything(shape.marks, shape.bits)
          : values.of(shape.kind === 'counter' ? this.counterAt(shape, count) : this.pointerInto(shape.block, width));
      if (typeof position === 'number') state.slots[position] = value;
      else state.memory.write(position, value);
    }
    const facts = this.invariants.reduce((all, each) => all.and(each), entry.facts);
    this.general = { ...state, facts, isExposed: this.isExposed };
    return copyOf(this.general);
  }

  private pointerInto(block: Block, width: number): Term {
    const { values } = this;
    return values.world.anchors.placed({ block, nominal: values.termOf(values.anything(UNMARKED, width)) });
  }
}
