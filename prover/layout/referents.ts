// What a pointer into a side's own memory points to, so that two sides' pointers can be compared wherever they are.
import { type AddressRange, contains, type Program, type Section } from '../../core/program.js';
import { anyContains } from '../symbolic/address-space.js';
import { bytesIn, linkageOf, rangeAt } from './blocks.js';

/** A datum or a function: the bytes from one label up to the next. */
export interface Referent extends AddressRange {
  names: string[];
  section: Section;
}

const referentsByProgram = new WeakMap<Program, Referent[]>();

/** In address order. */
export function referentsOf(program: Program): Referent[] {
  const known = referentsByProgram.get(program);
  if (known) return known;
  const names = new Map<bigint, string[]>();
  for (const [name, at] of program.symbols) names.set(at, [...(names.get(at) ?? []), name]);
  const labels = [...names.keys(), ...program.externals.keys()];
  const referents = linkageOf(program).sections.flatMap((section) => {
    const inside = labels.filter((at) => contains(section, at));
    const starts = [...new Set([section.start, ...inside, ...(section.anonymousData ?? [])])];
    starts.sort((a, b) => Number(a - b));
    return starts.map((start, i) => ({
      start,
      end: starts[i + 1] ?? section.end,
      names: names.get(start) ?? [],
      section,
    }));
  });
  referents.sort((a, b) => Number(a.start - b.start));
  referentsByProgram.set(program, referents);
  return referents;
}

/** The addresses that point to it. The last of a section also has the one just past its end. */
export function reachOf({ start, end, section }: Referent): AddressRange {
  return { start, end: end === section.end ? end + 1n : end };
}

export function referentAt(program: Program, address: bigint): Referent | undefined {
  const referent = rangeAt(referentsOf(program), address);
  return referent && contains(reachOf(referent), address) ? referent : undefined;
}

/** The datum that ends where another begins, at `address`. A pointer there may be meant for either. */
export function datumEndingAt(program: Program, address: bigint): Referent | undefined {
  const before = referentAt(program, address - 1n);
  return before?.end === address && isFollowed(program, before) ? before : undefined;
}

export function isFollowed(program: Program, { start, end, section }: Referent): boolean {
  return end < section.end && !anyContains(program.code, start);
}

export function hasNeighbours(program: Program): boolean {
  return referentsOf(program).some((referent) => isFollowed(program, referent));
}

/** The byte of `other`'s own data that has the same label and offset. Without one, the two must be the same program there. */
export function counterpart(address: bigint, program: Program, other: Program): bigint | undefined {
  const referent = referentAt(program, address);
  if (!referent) return undefined;
  for (const name of referent.names) {
    const namesake = other.symbols.has(name) ? referentAt(other, other.symbols.get(name) as bigint) : undefined;
    const at = namesake && namesake.start + address - referent.start;
    if (at !== undefined && namesake?.names.includes(name) && at < namesake.end) return at;
  }
  const twin = referentAt(other, address);
  const isNameless = twin && referent.names.length + twin.names.length === 0;
  return isNameless && Buffer.compare(bytesIn(program, referent), bytesIn(other, twin)) === 0 ? address : undefined;
}
