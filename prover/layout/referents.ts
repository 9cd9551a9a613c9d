// What a pointer into a side's own memory points to, so that two sides' pointers can be compared wherever they are.

import { littleEndian } from '../../core/bytes.js';
import { HLT } from '../../core/layout.js';
import { type AddressRange, contains, type Program, type Reference, type Section } from '../../core/program.js';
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

/** Decides which referents of one side stand for which of the other's. */
export class Twins {
  private readonly verdicts = new Map<string, boolean>();

  constructor(private readonly programs: readonly Program[]) {}

  /** Constants and code match by content. Variables must have the same name too, and outside functions only that. */
  match(a: Referent, b: Referent): boolean {
    const key = `${a.start} ${b.start}`;
    const verdict = this.verdicts.get(key) ?? this.compare(a, b, new Set());
    this.verdicts.set(key, verdict);
    return verdict;
  }

  /** Pairs that are already `open` count as matching, which is how data that points to itself is compared. */
  private compare(a: Referent, b: Referent, open: Set<string>): boolean {
    const key = `${a.start} ${b.start}`;
    if (open.has(key)) return true;
    open.add(key);
    const [ours, theirs] = [a, b].map((referent, side) => contentOf(this.programs[side], referent));
    if (ours.external !== undefined || theirs.external !== undefined) return ours.external === theirs.external;
    const isNamesake = a.names.length + b.names.length === 0 || a.names.some((name) => b.names.includes(name));
    if (ours.variable !== theirs.variable || (ours.variable && !isNamesake)) return false;
    if (!sameBytes(ours, theirs) || ours.fields.length !== theirs.fields.length) return false;
    return ours.fields.every((field, i) => {
      const other = theirs.fields[i];
      return field.shape === other.shape && this.pointAlike(field.to, other.to, open);
    });
  }

  private pointAlike(ours: bigint, theirs: bigint, open: Set<string>): boolean {
    const [a, b] = [ours, theirs].map((address, side) => referentAt(this.programs[side], address));
    if (!a || !b) return !a && !b && ours === theirs;
    return ours - a.start === theirs - b.start && this.compare(a, b, open);
  }
}

interface Content {
  external: string | undefined;
  variable: boolean;
  /** With zeros in the fields that a linker fills in. */
  bytes: Uint8Array;
  /** How many zeros at the end may only be there to align what follows. */
  padding: number;
  fields: { shape: string; to: bigint }[];
}

function contentOf(program: Program, referent: Referent): Content {
  const { start, end, section } = referent;
  const inCode = program.code.some((code) => code.start < section.end && section.start < code.end);
  const whole = bytesIn(program, referent);
  const closesCode = whole.at(-1) === HLT && anyContains(program.code, end - 1n) && !anyContains(program.code, end);
  const bytes = closesCode ? whole.subarray(0, -1) : whole;
  const fields = linkageOf(program)
    .references.filter(({ address }) => contains(referent, address))
    .sort((a, b) => Number(a.address - b.address))
    .map((reference) => takeField(whole, start, reference));
  const nextAlignment = Number(end & -end);
  return {
    external: program.externals.get(start),
    variable: section.writable && !inCode,
    bytes,
    padding: end < section.end ? Math.min(nextAlignment, section.alignment) - 1 : 0,
    fields,
  };
}

/** Clears the field, and gives the address that it leads to. A distance is taken from the end of the field. */
function takeField(bytes: Uint8Array, start: bigint, { address, size, from }: Reference): Content['fields'][number] {
  const offset = Number(address - start);
  const value = littleEndian(bytes, offset, Math.min(size, bytes.length - offset));
  bytes.fill(0, offset, offset + size);
  const to = from === undefined ? value : address + BigInt(size) + BigInt.asIntN(8 * size, value);
  return { shape: `${offset} ${size} ${from === undefined}`, to };
}

function sameBytes(a: Content, b: Content): boolean {
  const [short, long] = a.bytes.length <= b.bytes.length ? [a, b] : [b, a];
  const extra = long.bytes.subarray(short.bytes.length);
  if (extra.length > long.padding || extra.some((byte) => byte !== 0)) return false;
  return Buffer.compare(short.bytes, long.bytes.subarray(0, short.bytes.length)) === 0;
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
