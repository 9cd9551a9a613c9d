// What it means for two sides to leave the same memory, as terms. `replay/differing-bytes.ts` has it for numbers.
import type { Bits } from '../core/bits/bits.js';
import { STACK } from '../core/layout.js';
import type { AddressRange, Program } from '../core/program.js';
import { counterpart } from './layout/referents.js';
import type { Sameness } from './sameness.js';
import { covers, joined, ownRanges, spanOf, touches, within } from './symbolic/address-space.js';
import type { SymbolicMemory, View } from './symbolic/memory.js';
import type { Located } from './symbolic/pointers.js';
import type { World } from './symbolic/world.js';
import type { Term } from './terms/index.js';

export interface SymbolicSide {
  program: Program;
  memory: SymbolicMemory;
  views: { start: View; end: View };
}

/** When the sides differ in some byte that one of them stores to. `scratch` is as in `Claim.memory`. */
export function memoryDiffers(
  world: World,
  sides: readonly SymbolicSide[],
  scratch: readonly AddressRange[],
  same: Sameness,
): Term {
  let differs = world.terms.constant(1, 0);
  const frames = scratch.map(({ start, end }, side) => {
    const { pointer } = STACK[sides[side].program.mode];
    return { start: pointer + start, end: pointer + end };
  });
  sides.forEach((side, index) => {
    const own = ownRanges(side.program);
    const exempt = joined([...frames, ...own]);
    const ownStored: AddressRange[] = [];
    for (const [place, when] of placesStored(world, side)) {
      world.budget.check();
      const { address, size } = place;
      const range = place.zone === 'own' ? place.range : undefined;
      if (range) ownStored.push(...within(own, range));
      if (range && covers(exempt, range)) continue;
      const [a, b] = sides.map(({ memory, views }) => memory.load(views.end, place));
      const near = range ? within(exempt, range) : [];
      if (near.length === 0) differs = differs.or(when.and(same(a, b).not()));
      for (let byte = 0; near.length > 0 && byte < size; byte++) {
        const unequal = when.and(a.extract(8 * byte, 8).ne(b.extract(8 * byte, 8)));
        differs = differs.or(unequal.and(touches(address.add(byte), 1, near).not()));
      }
    }
    for (const range of joined(ownStored)) differs = differs.or(ownDataDiffers(world, sides, index, range, same));
  });
  return differs;
}

/** A side's own data agrees if it ends as its counterpart does, or if neither has changed. */
function ownDataDiffers(
  world: World,
  sides: readonly SymbolicSide[],
  index: number,
  { start, end }: AddressRange,
  same: Sameness,
): Term {
  const [side, other] = [sides[index], sides[1 - index]];
  const twinOf = (at: bigint): bigint | undefined => counterpart(at, side.program, other.program);
  const final = ({ memory, views }: SymbolicSide, at: bigint, size: number): Bits =>
    memory.loadFixed(views.end, at, size);
  const kept = (each: SymbolicSide, at: bigint): Bits =>
    final(each, at, 1).eq(each.memory.loadFixed(each.views.start, at, 1));
  const byteAgrees = (at: bigint): Bits => {
    const twin = twinOf(at);
    if (twin === undefined) return kept(side, at);
    return kept(side, at)
      .and(kept(other, twin))
      .or(final(side, at, 1).eq(final(other, twin, 1)));
  };
  const word = side.program.mode / 8;
  let differs = world.terms.constant(1, 0);
  for (let at = start; at < end; ) {
    world.budget.check();
    const twin = twinOf(at);
    const isWord =
      twin !== undefined &&
      covers([{ start, end }], spanOf(at, word)) &&
      twinOf(at + BigInt(word - 1)) === twin + BigInt(word - 1);
    const values = isWord ? [final(side, at, word), final(other, twin, word)] : [];
    const isPointer = values.some((value) => value.known === undefined && world.anchors.split(world.terms.of(value)));
    differs = differs.or((isPointer ? same(values[index], values[1 - index]) : byteAgrees(at)).not());
    at += isPointer ? BigInt(word) : 1n;
  }
  return differs;
}

/** When free memory differs between two sides at the given moments. */
export function freeMemoryDiffers(world: World, sides: readonly { memory: SymbolicMemory; view: View }[]): Term {
  const stores = sides.flatMap(({ memory, view }) => memory.log.slice(0, view.time));
  return stores.reduce(
    (differs, { place, guard, when }) => {
      if (place.zone === 'own' || when.known === 0n) return differs;
      const [a, b] = sides.map(({ memory, view }) => memory.load(view, place));
      return differs.or(guard.term.and(when).and(a.ne(b)));
    },
    world.terms.constant(1, 0),
  );
}

/** Each place that a side's code stores to, and when it does. */
function placesStored(world: World, { memory, views }: SymbolicSide): [Located, Term][] {
  const always = world.terms.constant(1, 1);
  const places = new Map<string, [Located, Term]>();
  for (const { place, guard, when } of memory.log.slice(views.start.time)) {
    if (when.known === 0n) continue;
    const key = `${place.zone} ${place.address.id} ${place.size} ${place.range?.start} ${place.range?.end}`;
    places.set(key, [place, guard.term.and(when).or(places.get(key)?.[1] ?? 0)]);
  }
  const cells = views.end.cells.differences(views.start.cells);
  return [
    ...places.values(),
    ...cells.map(({ address, size }): [Located, Term] => [memory.fixed(address, size), always]),
  ];
}
