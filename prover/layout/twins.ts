// Which data and functions of one side stand for which of the other's.
import { littleEndian } from '../../core/bytes.js';
import { HLT } from '../../core/layout.js';
import { contains, type Program, type Reference } from '../../core/program.js';
import { decode, LONGEST_INSTRUCTION } from '../../emulator/decode.js';
import { anyContains } from '../symbolic/address-space.js';
import { bytesIn, LOWEST_ADDRESS, linkageOf } from './blocks.js';
import { endNamedBy } from './ends.js';
import { datumEndingAt, type Referent, referentAt } from './referents.js';

const BRANCH = /^(j|call|loop|xbegin)/;
const LAST_OF_ITS_PATH = /^(jmp|retf?|ud[012]|hlt)$/;
const FILLER = /^(nop|int3)$/;

export class Twins {
  private readonly verdicts = new Map<string, boolean>();

  constructor(private readonly programs: readonly Program[]) {}

  /**
   * Constants and code match by content, with all that they lead to. Variables must have the same name too, and
   * outside functions only that.
   */
  match(a: Referent, b: Referent): boolean {
    const key = `${a.start} ${b.start}`;
    const verdict = this.verdicts.get(key) ?? this.compare(a, b);
    this.verdicts.set(key, verdict);
    return verdict;
  }

  /** Each pair is looked at once, which is how data that points to itself is compared. */
  private compare(first: Referent, second: Referent): boolean {
    const pairs = new Map([[`${first.start} ${second.start}`, [first, second]]]);
    for (const pair of pairs.values()) {
      const [ours, theirs] = pair.map((referent, side) => contentOf(this.programs[side], referent));
      if (!isAlike(ours, theirs)) return false;
      for (const [i, { to, isEnd }] of ours.links.entries()) {
        const targets = [to, theirs.links[i].to];
        const [a, b] = targets.map((address, side) => referentAt(this.programs[side], address));
        if (!a !== !b || targets[0] - (a?.start ?? 0n) !== targets[1] - (b?.start ?? 0n)) return false;
        if (a && b) pairs.set(`${a.start} ${b.start}`, [a, b]);
        if (!isEnd && !theirs.links[i].isEnd) continue;
        const [c, d] = targets.map((address, side) => datumEndingAt(this.programs[side], address));
        if (!c || !d) return false;
        pairs.set(`${c.start} ${d.start}`, [c, d]);
      }
    }
    return true;
  }
}

function isAlike(ours: Content, theirs: Content): boolean {
  if (ours.external !== undefined || theirs.external !== undefined) return ours.external === theirs.external;
  const names = [...ours.names, ...theirs.names];
  const isNamesake = names.length === 0 || ours.names.some((name) => theirs.names.includes(name));
  if (ours.variable !== theirs.variable || (ours.variable && !isNamesake) || !sameBytes(ours, theirs)) return false;
  return (
    ours.links.length === theirs.links.length && ours.links.every(({ shape }, i) => shape === theirs.links[i].shape)
  );
}

/** An address that a referent leads to. `shape` says from where in it, and how. */
interface Link {
  shape: string;
  to: bigint;
  /** It was computed from the datum that ends there. */
  isEnd?: boolean;
}

interface Content {
  names: string[];
  external: string | undefined;
  variable: boolean;
  /** With zeros in the fields that a linker fills in. */
  bytes: Uint8Array;
  /** How many zeros at the end may only be there to align what follows. */
  padding: number;
  links: Link[];
}

function contentOf(program: Program, referent: Referent): Content {
  const { start, end, section, names } = referent;
  const external = program.externals.get(start);
  const inCode = program.code.some((code) => code.start < section.end && section.start < code.end);
  const whole = bytesIn(program, referent);
  const closesCode = whole.at(-1) === HLT && anyContains(program.code, end - 1n) && !anyContains(program.code, end);
  const bytes = closesCode ? whole.subarray(0, -1) : whole;
  const fields = linkageOf(program)
    .references.filter(({ address }) => contains(referent, address))
    .sort((a, b) => Number(a.address - b.address))
    .map((reference) => ({ ...takeField(whole, start, reference), isEnd: Boolean(endNamedBy(program, reference)) }));
  const onward = anyContains(program.code, start) ? waysOut(program, referent) : restOfText(referent, bytes);
  const nextAlignment = Number(end & -end);
  return {
    names,
    external,
    variable: section.writable && !inCode,
    bytes,
    padding: end < section.end ? Math.min(nextAlignment, section.alignment) - 1 : 0,
    links: external === undefined ? [...fields, ...onward, ...likelyAddresses(program, start, whole)] : [],
  };
}

/** A label does not end a function, and a distance within one section has no record. */
function waysOut(program: Program, referent: Referent): Link[] {
  const { start, end } = referent;
  const bytes = bytesIn(program, { start, end: end + BigInt(LONGEST_INSTRUCTION) });
  const links: Link[] = [];
  let runsOn = true;
  for (let at = start; at < end && anyContains(program.code, at); ) {
    const offset = Number(at - start);
    const instruction = decode(bytes.subarray(offset, offset + LONGEST_INSTRUCTION), at, program.mode);
    if (!instruction) break;
    const { mnemonic, operands, next } = instruction;
    for (const operand of operands) {
      const isTarget = operand.kind === 'immediate' && BRANCH.test(mnemonic);
      const to = isTarget ? operand.value : operand.kind === 'memory' && operand.ripRelative && operand.displacement;
      if (to !== false && to !== undefined && !contains(referent, to)) links.push({ shape: `${offset}`, to });
    }
    if (!FILLER.test(mnemonic)) runsOn = !LAST_OF_ITS_PATH.test(mnemonic);
    at = next;
  }
  return runsOn && anyContains(program.code, end) ? [...links, { shape: 'on', to: end }] : links;
}

/** Nor does a label end a string, in a section that has more than constants of known sizes. */
function restOfText({ end, section }: Referent, bytes: Uint8Array): Link[] {
  const isText = bytes.every((byte) => byte >= 0x20 || (byte >= 0x09 && byte <= 0x0d) || byte === 0x1b);
  return isText && end < section.end && !section.anonymousData ? [{ shape: 'on', to: end }] : [];
}

/** Where a linker kept no record, any four bytes that spell an address of the program may be one. */
function likelyAddresses(program: Program, start: bigint, bytes: Uint8Array): Link[] {
  if (linkageOf(program).placement !== 'linked') return [];
  const step = anyContains(program.code, start) ? 1 : 4;
  const links: Link[] = [];
  for (let offset = Number(-start & BigInt(step - 1)); offset + 4 <= bytes.length; offset += step) {
    const to = littleEndian(bytes, offset, 4);
    if (to >= LOWEST_ADDRESS && referentAt(program, to)) links.push({ shape: `${offset} number`, to });
  }
  return links;
}

/** Clears the field, and gives the address that it leads to. A distance is taken from the end of the field. */
function takeField(bytes: Uint8Array, start: bigint, { address, size, from }: Reference): Link {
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
