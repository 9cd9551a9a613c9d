// What it means for two sides to leave the same memory, for terms and for numbers.
import type { Bits } from '../core/bits/bits.js';
import { constant } from '../core/bits/concrete.js';
import { PAGE_SIZE, STACK } from '../core/layout.js';
import type { AddressRange, Program } from '../core/program.js';
import type { MachineState } from '../emulator/machine-state.js';
import { addressOfPage } from '../emulator/memory.js';
import type { Claim, Execution } from './claim.js';
import { anyContains, covers, joined, ownRanges, touches, within } from './symbolic/address-space.js';
import type { SymbolicMemory, View } from './symbolic/memory.js';
import type { Located } from './symbolic/pointers.js';
import type { World } from './symbolic/world.js';
import type { Term } from './terms/index.js';

interface ComparedSide extends Execution {
  program: Program;
}

export function scratchOf({ sides, memory }: Claim): AddressRange[] {
  return (memory?.scratch ?? []).map(({ start, end }, i) => {
    const { pointer } = STACK[sides[i].program.mode];
    return { start: pointer + start, end: pointer + end };
  });
}

/** The byte of `other`'s own data that has the same label and offset, or else the same address. */
function counterpart(address: bigint, program: Program, other: Program): bigint | undefined {
  let nearest: bigint | undefined;
  for (const at of program.symbols.values()) if (at <= address && at > (nearest ?? -1n)) nearest = at;
  const namesakes = [...program.symbols]
    .filter(([name, at]) => at === nearest && other.symbols.has(name) && !anyContains(program.code, at))
    .map(([name, at]) => (other.symbols.get(name) as bigint) + address - at);
  return [...namesakes, address].find((candidate) => anyContains(ownRanges(other), candidate));
}

/** A byte of a side's own data agrees if it ends as its counterpart does, or if neither has changed. */
function ownByteAgrees(address: bigint, side: ComparedSide, other: ComparedSide): Bits {
  const [mine, twin] = [constant(64, address), counterpart(address, side.program, other.program)];
  const kept = ({ start, end }: Execution, at: Bits): Bits => end.load(at, 1).eq(start.load(at, 1));
  if (twin === undefined) return kept(side, mine);
  const theirs = constant(64, twin);
  return kept(side, mine)
    .and(kept(other, theirs))
    .or(side.end.load(mine, 1).eq(other.end.load(theirs, 1)));
}

interface ReplayedSide extends ComparedSide {
  start: MachineState;
  end: MachineState;
}

/** The bytes that a side changed and on which the two do not surely agree, each with whether they do. */
export function differingBytes(sides: readonly ReplayedSide[], scratch: readonly AddressRange[]): Map<bigint, Bits> {
  const found = new Map<bigint, Bits>();
  sides.forEach((side, index) => {
    const [other, own] = [sides[1 - index], ownRanges(side.program)];
    for (const [number, page] of side.end.memory.pages) {
      const before = side.start.memory.page(number);
      if (page === before) continue;
      for (let offset = 0; offset < PAGE_SIZE; offset++) {
        if (page.bytes[offset] === (before?.bytes[offset] ?? 0) && !page.unknown?.[offset]) continue;
        const at = constant(64, addressOfPage(number) + BigInt(offset));
        if (anyContains(scratch, at.value)) continue;
        const agrees = anyContains(own, at.value)
          ? ownByteAgrees(at.value, side, other)
          : side.end.load(at, 1).eq(other.end.load(at, 1));
        if (agrees.known !== 1n) found.set(at.value, agrees);
      }
    }
  });
  return found;
}

export interface SymbolicSide extends ComparedSide {
  memory: SymbolicMemory;
  views: { start: View; end: View };
}

/** When the sides differ in some byte that one of them stores to. */
export function memoryDiffers(world: World, sides: readonly SymbolicSide[], scratch: readonly AddressRange[]): Term {
  let differs = world.terms.constant(1, 0);
  const read = (place: Located): Bits[] => sides.map(({ memory, views }) => memory.load(views.end, place));
  sides.forEach((side, index) => {
    const own = ownRanges(side.program);
    const exempt = joined([...scratch, ...own]);
    const ownStored: AddressRange[] = [];
    for (const [place, when] of placesStored(world, side)) {
      world.budget.check();
      const { range, address, size } = place;
      if (range) ownStored.push(...within(own, range));
      if (range && covers(exempt, range)) continue;
      const [a, b] = read(place);
      const near = range ? within(exempt, range) : [];
      if (near.length === 0) differs = differs.or(when.and(a.ne(b)));
      for (let byte = 0; near.length > 0 && byte < size; byte++) {
        const unequal = when.and(a.extract(8 * byte, 8).ne(b.extract(8 * byte, 8)));
        differs = differs.or(unequal.and(touches(address.add(byte), 1, near).not()));
      }
    }
    for (const { start, end } of joined(ownStored)) {
      for (let at = start; at < end; at++) {
        world.budget.check();
        differs = differs.or(ownByteAgrees(at, side, sides[1 - index]).not());
      }
    }
  });
  return differs;
}

/** When free memory differs between two sides at the given moments. */
export function freeMemoryDiffers(world: World, sides: readonly { memory: SymbolicMemory; view: View }[]): Term {
  const stores = sides.flatMap(({ memory, view }) => memory.log.slice(0, view.time));
  return stores.reduce(
    (differs, { place, guard, when }) => {
      if (place.zone === 'reserved' || when.known === 0n) return differs;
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
    const key = `${place.address.id} ${place.size} ${place.range?.start} ${place.range?.end}`;
    places.set(key, [place, guard.term.and(when).or(places.get(key)?.[1] ?? 0)]);
  }
  const cells = views.end.cells.differences(views.start.cells);
  return [
    ...places.values(),
    ...cells.map(({ address, size }): [Located, Term] => [memory.fixed(address, size), always]),
  ];
}
