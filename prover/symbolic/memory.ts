import type { Bits } from '../../core/bits/bits.js';
import { join } from '../../core/bits/combine.js';
import { constant } from '../../core/bits/concrete.js';
import { maskOf, trailingZeros } from '../../core/bits/operations.js';
import type { AddressRange, Program } from '../../core/program.js';
import type { Block } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';
import { accessAt, fixedDistance, overlay } from './access.js';
import { anyContains, covers, joined, overlap, spanOf, within, without } from './address-space.js';
import { OverBudget } from './budget.js';
import type { Cells } from './cells.js';
import type { Guard } from './guard.js';
import { Image } from './image.js';
import { PinnedMemory } from './pinned.js';
import { type Located, mayMeet, type Part, Pointers, type Stretch } from './pointers.js';
import { pickEntry } from './table.js';
import type { Era } from './unknowns.js';
import type { World } from './world.js';

/** Up to this many places, a load with a computed address picks among them all. */
const DENSE_LOOKUP = 1024n;
const LARGEST_LOOKUP = 1n << 17n;
/** A load passes over a run of stores to one array in a single step. */
const LONGEST_RUN = 64;
const WIDEST_RUN = 1 << 20;

/** A store to a computed address, or to free memory. It happens for the inputs that meet both conditions. */
interface Store {
  readonly place: Located;
  readonly value: Term;
  readonly guard: Guard;
  readonly when: Term;
}

/** What a loop may have changed: all that a store to one of the blocks can reach. No block stands for any address. */
interface Renewal {
  written: readonly (Block | undefined)[];
  isUntouched(place: Located): boolean;
}

/** Memory as one path sees it at one moment. */
export interface View {
  readonly cells: Cells;
  /** How many of the logged stores have happened. */
  readonly time: number;
  readonly guard?: Guard;
}

/** One side's memory. Each path has its own cells; all other stores go in one log, in the order they ran. */
export class SymbolicMemory {
  readonly log: Store[] = [];
  /** Whether any store so far could have changed an instruction. */
  codeAtRisk = false;
  readonly image: Image;
  readonly pointers: Pointers;
  private readonly program: Program;
  private pinned: PinnedMemory;
  /** By time: the stores from `first` up to then have one base, and lie from `low` to `high` bytes past the first. */
  private readonly runs: { first: number; low: number; high: number }[] = [];
  private readonly own: AddressRange[];
  /** By time: when, on some path, all of free memory was replaced by that of another era. */
  private readonly replacements = new Map<number, { era: Era; when: Term }>();
  private renewal: Renewal | undefined;
  /** The time of the last logged store to own memory. */
  private lastIntrusion = -1;
  private readonly writableCode: AddressRange[];

  constructor(
    private readonly side: number,
    private readonly world: World,
  ) {
    this.program = world.layout.programs[side];
    const sections = world.layout.areas[side].filter(({ kind }) => kind === 'section');
    this.own = joined(sections);
    this.writableCode = without(
      this.program.code,
      sections.filter(({ writable }) => !writable),
    );
    this.image = new Image(world, side);
    this.pointers = new Pointers(world, side);
    this.pinned = new PinnedMemory(world);
  }

  /** An address as this side's mode has it. */
  pointer(address: Bits): Term {
    return this.world.terms.of(address).low(this.program.mode);
  }

  /** A place in own memory, by its nominal address. */
  fixed(address: bigint, size: number): Located {
    return {
      ...accessAt(this.world.terms.constant(this.program.mode, address), size),
      zone: 'own',
      range: spanOf(address, size),
    };
  }

  pin(address: Term, bytes: Uint8Array): void {
    const { anchors, footprint } = this.world;
    const cell = this.pointers.cellAt(address, 1);
    const always = address.lift(1, 1n);
    if (!cell) footprint.note(accessAt(address, bytes.length), always, anchors.derived(address).not(), false);
    this.pinned.add(cell ? 'own' : 'free', cell?.place.address ?? address, bytes);
  }

  /** Takes on what another has been prepared with. */
  inherit(other: SymbolicMemory): void {
    for (const store of other.log) this.store(store);
    this.pinned = other.pinned;
  }

  storeCell(cells: Cells, address: bigint, value: Bits): void {
    cells.set(address, value, this.log.length);
    this.noteReach(spanOf(address, value.width / 8));
  }

  store(store: Store): void {
    const { zone, range } = store.place;
    if (zone === 'own') this.lastIntrusion = this.log.length;
    if (zone === 'own' && range) this.noteReach(range);
    const time = this.log.push(store) - 1;
    const run = this.replacements.has(time - 1) ? undefined : this.runs[time - 1];
    const leader = run && time - run.first < LONGEST_RUN ? this.log[run.first].place : undefined;
    const { size } = store.place;
    const distance =
      leader?.base === store.place.base && leader.zone === zone ? fixedDistance(store.place, leader) : Infinity;
    this.runs[time] =
      run && Math.abs(distance) < WIDEST_RUN
        ? { first: run.first, low: Math.min(run.low, distance), high: Math.max(run.high, distance + size) }
        : { first: time, low: 0, high: size };
  }

  /** Makes free memory arbitrary, but the same as another side's, for the inputs that meet the guard. */
  renew(guard: Guard, extent?: Renewal): void {
    this.replaceFree('later', guard, guard.condition.like(1));
    this.renewal = extent;
  }

  get isRenewed(): boolean {
    return [...this.replacements.values()].some(({ era }) => era === 'later');
  }

  replaceFree(era: Era, guard: Guard, when: Term): void {
    // An empty store marks the moment, so that views from before it and after it differ.
    const never = guard.condition.like(0);
    this.log.push({ place: this.fixed(0n, 1), value: never.zext(8), guard, when: never });
    this.replacements.set(this.log.length - 1, { era, when });
  }

  load(view: View, asked: Located): Bits {
    const place = this.world.steering?.relocate(this.side, asked) ?? asked;
    const { address, range, zone } = place;
    if (zone === 'free' || !range) return this.afterStores(view, place, 0, () => this.starting(place));
    return address.known === undefined
      ? this.lookUp(view, place, range)
      : this.loadFixed(view, address.known, place.size);
  }

  /** Whether anything may have been stored to free memory outside the block. */
  hasStoredBeside(block: Block): boolean {
    const isBeside = (each: Block | undefined): boolean => each !== block && each?.kind !== 'array';
    const isRenewed = this.renewal ? this.renewal.written.some(isBeside) : this.isRenewed;
    return isRenewed || this.log.some(({ place }) => place.zone === 'free' && isBeside(place.block));
  }

  /** The parts of the side's own data that have been stored to. */
  storedData({ cells }: View): Stretch[] {
    const logged = this.log.flatMap(({ place: { zone, range } }) => (zone === 'own' && range) || []);
    return this.pointers.stretches.flatMap((stretch) => {
      if (stretch.zone !== 'own' || stretch.block.kind === 'stack') return [];
      const words = cells.wordsWithin(stretch).map(({ address, size }) => spanOf(address, size));
      return within(joined([...words, ...logged]), stretch).map((range) => ({ ...stretch, ...range }));
    });
  }

  /** A load from a buffer, as though a store to any other could reach it. */
  loadAmongAll(view: View, place: Located): Bits {
    return this.afterStores(view, { ...place, block: undefined }, 0, () => this.starting(place));
  }

  /** Loads an access that has been located. */
  gather(view: View, parts: readonly Part[], size: number): Bits {
    if (parts.length === 1 && parts[0].place.size === size) return this.load(view, parts[0].place);
    const pieces = new Map<number, Bits>();
    for (const { place, at, when } of parts.toReversed()) {
      const [loaded, other] = [this.load(view, place), pieces.get(at)];
      pieces.set(at, other ? this.world.select(when, loaded, other) : loaded);
    }
    return join([...pieces.values()].reverse());
  }

  /** The cells of two paths, as one. */
  select(condition: Term, whenTrue: Cells, whenFalse: Cells): Cells {
    const merged = whenTrue.copy();
    const time = this.log.length;
    for (const { address, size } of whenTrue.differences(whenFalse)) {
      const [a, b] = [whenTrue, whenFalse].map((cells) => this.loadFixed({ cells, time }, address, size));
      merged.set(address, this.world.select(condition, a, b), time);
    }
    return merged;
  }

  /** The renewal of free memory, as a store to just the place that is being read. */
  private renewed(place: Located, marker: Store, { era, when }: { era: Era; when: Term }): Store {
    const { unknowns, buffers, terms } = this.world;
    const value =
      buffers && place.block?.kind === 'buffer' ? buffers.elements(place, era) : unknowns.memory(place, era);
    return { ...marker, place, value: terms.of(value), when };
  }

  private isRenewedAt(place: Located): boolean {
    const { renewal } = this;
    const isReached = (block: Block | undefined): boolean => mayMeet(place, { ...place, block, range: undefined });
    return !renewal || (renewal.written.some(isReached) && !renewal.isUntouched(place));
  }

  private missesRun(place: Located, time: number): boolean {
    const run = this.runs[time];
    if (!run || this.log[time].place.base !== place.base || this.log[time].place.zone !== place.zone) return false;
    const distance = fixedDistance(place, this.log[run.first].place);
    return distance >= run.high || distance + place.size <= run.low;
  }

  private noteReach(range: AddressRange): void {
    this.codeAtRisk ||= this.writableCode.some((code) => overlap(code, range));
  }

  private starting(place: Located): Bits {
    const { unknowns, buffers } = this.world;
    if (place.block?.kind === 'array') return unknowns.memory(place, `undefined ${this.side}`);
    return this.pinned.over(place, () =>
      buffers && place.block?.kind === 'buffer'
        ? buffers.contents(place, this.side)
        : unknowns.memory(place, place.zone === 'own' ? 'stack' : 'start'),
    );
  }

  /** Own memory, by its nominal address. */
  loadFixed(view: View, address: bigint, size: number): Bits {
    const pieces: Bits[] = [];
    for (let done = 0, count = 1; done < size; done += count, count = 1) {
      const first = address + BigInt(done);
      const cell = view.cells.get(first);
      const isOwn = !cell && anyContains(this.own, first);
      for (let at = first + 1n; done + count < size && view.cells.continues(at); at++, count++) {
        if (!cell && anyContains(this.own, at) !== isOwn) break;
      }
      const before = (): Bits => {
        if (cell) return cell.word.extract(8 * cell.index, 8 * count);
        const place = this.fixed(first, count);
        return isOwn ? this.pinned.over(place, () => this.image.read(first, count)) : this.starting(place);
      };
      const since = cell?.time ?? 0;
      pieces.push(
        this.lastIntrusion < since ? before() : this.afterStores(view, this.fixed(first, count), since, before),
      );
    }
    return join(pieces);
  }

  /** What `place` holds, given what it held at the time `since`. */
  private afterStores({ time, guard }: View, place: Located, since: number, before: () => Bits): Term {
    this.world.budget.check();
    const relevant: [Store, Term][] = [];
    const settled = new Set<number>();
    for (let at = time - 1; at >= since && settled.size < place.size; at--) {
      let store = this.log[at];
      const replacement = place.zone === 'free' ? this.replacements.get(at) : undefined;
      if (replacement?.era === 'later' && !this.isRenewedAt(place)) continue;
      if (replacement) store = this.renewed(place, store, replacement);
      else if (this.missesRun(place, at)) {
        at = this.runs[at].first;
        continue;
      }
      if (!mayMeet(place, store.place)) continue;
      if (store.place.base !== place.base) {
        if (this.world.distances.areApart(place, store.place)) continue;
        store = { ...store, place: this.world.distances.alongside(place, store.place) };
      }
      const distance = store.place.base === place.base ? fixedDistance(place, store.place) : undefined;
      if (distance !== undefined && (distance <= -place.size || distance >= store.place.size)) continue;
      if (distance === undefined && this.world.steering && this.world.distances.areApart(place, store.place)) continue;
      const passed = guard?.implies(store.guard);
      if (passed === false) continue;
      const happened = passed ? store.when : store.guard.term.and(store.when);
      relevant.push([store, happened]);
      if (distance === undefined || happened.known !== 1n) continue;
      for (let byte = Math.max(0, -distance); byte < Math.min(place.size, store.place.size - distance); byte++) {
        settled.add(byte);
      }
    }
    const oldest = this.world.terms.of(settled.size < place.size ? before() : constant(8 * place.size, 0));
    return relevant.reduceRight(
      (value, [store, happened]) => happened.ite(overlay(place, value, store.place, store.value), value),
      oldest,
    );
  }

  /** A load from a computed address in own memory: a table, a local array, or an index run wild. */
  private lookUp(view: View, place: Located, range: AddressRange): Bits {
    const { address, size } = place;
    const { zeros, ones } = address.facts;
    const shift = Math.min(trailingZeros(~(zeros | ones), address.width), 32);
    const stride = 1n << BigInt(shift);
    const dense = (range.end - range.start) / stride <= DENSE_LOOKUP || covers(this.own, range);
    const cells = within(joined(view.cells.addresses().map((at) => spanOf(at, 1))), range);
    const reach = BigInt(size - 1);
    const starts = dense
      ? [{ start: range.start, end: range.end - reach }]
      : joined([...within(this.own, range), ...cells].map(({ start, end }) => ({ start: start - reach, end })));
    if (starts.reduce((count, { start, end }) => count + (end - start) / stride, 0n) > LARGEST_LOOKUP) {
      throw new OverBudget(`a load can reach more than ${LARGEST_LOOKUP} places in the program's data`);
    }
    // Stores that came after every cell in reach are laid over the result once, instead of over each entry.
    let time = 0;
    for (const { start, end } of cells)
      for (let at = start; at < end; at++) time = Math.max(time, view.cells.get(at)?.time ?? 0);
    const earlier = { ...view, time };
    return this.afterStores(view, place, time, () => {
      let value = dense ? undefined : this.afterStores(earlier, place, 0, () => this.starting(place));
      for (const { start, end } of starts) {
        const first = start + ((ones - start) & (stride - 1n));
        const entries: Bits[] = [];
        for (let at = first; at < end; at += stride)
          entries.push(this.loadFixed(earlier, at & maskOf(address.width), size));
        if (entries.length === 0) continue;
        const distance = address.sub(first);
        const entry = pickEntry(this.world, entries, distance, shift);
        value = value ? distance.ult(end - first).ite(entry, value) : this.world.terms.of(entry);
      }
      return value ?? constant(8 * size, 0);
    });
  }
}
