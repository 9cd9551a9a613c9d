import { hex } from '../core/bytes.js';
import { InputError, type Position } from '../core/diagnostic.js';
import { EXTERNAL_DATA_ORIGIN, GLOBALS_ORIGIN, PAGE_SIZE } from '../core/layout.js';
import { LIMITS } from '../core/limits.js';
import type { AddressRange, Global } from '../core/program.js';

/** A writable variable, at `offset` in a block whose members have to stay together. */
export interface Variable {
  name: string;
  offset: number;
  size: number;
  alignment: number;
  /** `size` may take in padding after it. */
  padded?: boolean;
  /** The symbol does not say which variable of the source it is, so no other side may have one like it. */
  vague?: boolean;
}

interface Entry extends Global {
  /** The end of the addresses kept for it. Beyond `end` only while no side has given its size. */
  limit: bigint;
  sized: boolean;
  isDefined: boolean;
  vague: boolean;
  /** The side that named it first. */
  side: object;
}

/** Addresses kept for an `extern` variable, which may be an array of any length. */
const UNSIZED_ROOM = 0x4_0000;
/** Between blocks, so that reading just past one variable does not find another. */
const GAP = 64n;
const CONSTANTS_ORIGIN = GLOBALS_ORIGIN - BigInt(LIMITS.programBytes);

export function alignUp(address: bigint, alignment: number): bigint {
  const step = BigInt(Math.max(alignment, 1));
  return ((address + step - 1n) / step) * step;
}

/** What is known of an address that is `offset` bytes past one with this alignment. */
export function alignmentAt(offset: number, alignment: number): number {
  return Math.min(Math.max(alignment, 1), Math.abs(offset & -offset) || Infinity);
}

/**
 * The addresses that the sides of one test share. A writable C global has one address, by name, in all of them, so
 * the prover can treat it as ordinary free memory. `side` is any object that stands for the side being linked.
 */
export class GlobalLayout {
  private readonly entries = new Map<string, Entry>();
  private readonly constants = new Map<string, bigint>();
  private nextVariable = GLOBALS_ORIGIN;
  private nextConstant = CONSTANTS_ORIGIN;

  /** The global of this name, if a side has placed it. */
  find(name: string): Global | undefined {
    const entry = this.entries.get(name);
    return entry && { name, start: entry.start, end: entry.end, alignment: entry.alignment };
  }

  /** Whether any side has more than declared it. */
  isDefined(name: string): boolean {
    return this.entries.get(name)?.isDefined ?? false;
  }

  /** Places a block of variables, where its members already are if another side has them, and gives its address. */
  place(members: readonly Variable[], size: number, alignment: number, side: object, at: Position): bigint {
    const known = members.find(({ name }) => this.entries.has(name));
    const base = known
      ? (this.entries.get(known.name) as Entry).start - BigInt(known.offset)
      : this.allocate(size, alignment, at);
    if (known && alignUp(base, alignment) !== base) {
      throw globalMismatch(
        `"${known.name}" must be aligned to ${alignment} bytes here, and is not in another side`,
        at,
      );
    }
    for (const member of members) {
      const problem = this.adopt(member, base, side);
      if (problem) throw globalMismatch(problem, at);
    }
    return base;
  }

  /** A variable that this side only declares. Until a side defines it, it counts as one page long. */
  declare(name: string, alignment: number, side: object, at: Position): Global {
    if (!this.entries.has(name)) {
      const start = this.allocate(UNSIZED_ROOM, PAGE_SIZE, at);
      const [end, limit] = [start + BigInt(PAGE_SIZE), start + BigInt(UNSIZED_ROOM)];
      this.entries.set(name, {
        name,
        start,
        end,
        limit,
        alignment,
        sized: false,
        isDefined: false,
        vague: false,
        side,
      });
    }
    return this.find(name) as Global;
  }

  /** Records a variable whose address is already settled, or says why the other sides cannot share it. */
  adopt(
    { name, offset, size, alignment, padded = false, vague = false }: Variable,
    base: bigint,
    side: object,
  ): string | undefined {
    const start = base + BigInt(offset);
    const end = start + BigInt(size);
    const isAlike = (other: Entry): boolean =>
      (vague || other.vague) && other.side !== side && stemOf(name) === stemOf(other.name);
    const alike = [...this.entries.values()].find(isAlike);
    if (alike) return `there is no telling whether "${name}" here is "${alike.name}" in another side`;
    const known = this.entries.get(name);
    if (known) {
      if (known.start !== start) return `"${name}" is at ${hex(start)} here and at ${hex(known.start)} in another side`;
      if (padded && known.sized && known.end <= end) return undefined;
      if (padded && !known.sized && known.limit < end && known.isDefined) return undefined;
      if (known.sized ? known.end !== end : known.limit < end) {
        return `"${name}" has ${size} bytes here and ${known.limit - known.start} in another side`;
      }
      Object.assign(known, {
        end,
        limit: end,
        sized: !padded,
        isDefined: true,
        alignment: Math.max(alignment, known.alignment),
      });
      return undefined;
    }
    for (const other of this.entries.values()) {
      if (other.side === side) continue;
      if (start < other.limit && other.start < end) {
        return `"${name}" here and "${other.name}" in another side are both at ${hex(start)}`;
      }
    }
    this.entries.set(name, { name, start, end, limit: end, alignment, sized: !padded, isDefined: true, vague, side });
    if (end > this.nextVariable && start < EXTERNAL_DATA_ORIGIN && start >= GLOBALS_ORIGIN) this.nextVariable = end;
    return undefined;
  }

  /**
   * Room for something read-only, identified by `key`. Sides get the same address exactly when their keys are the
   * same, so that pointers to different strings or functions never compare equal.
   */
  constant(key: string, size: number, alignment: number, at: Position): AddressRange {
    let start = this.constants.get(key);
    if (start === undefined || alignUp(start, alignment) !== start) {
      start = alignUp(this.nextConstant, Math.max(alignment, 64));
      this.nextConstant = start + BigInt(size + 1);
      if (this.nextConstant > GLOBALS_ORIGIN) throw tooLarge('read-only data', at);
      this.constants.set(key, start);
    }
    return { start, end: start + BigInt(size) };
  }

  private allocate(size: number, alignment: number, at: Position): bigint {
    const start = alignUp(this.nextVariable, Math.max(alignment, size >= PAGE_SIZE ? PAGE_SIZE : 64));
    this.nextVariable = start + BigInt(size) + GAP;
    if (this.nextVariable > EXTERNAL_DATA_ORIGIN) throw tooLarge('global variables', at);
    return start;
  }
}

/** `count`, from `f::count` or `count.0`. */
export function stemOf(name: string): string {
  return name.replace(/^.*::|([.#]\d+)+$/g, '');
}

export function globalMismatch(problem: string, at: Position): InputError {
  const hint =
    'globals are matched by name: give them the same type in every side, drop "static" so that the optimiser leaves ' +
    'them whole, and use source or objects built with -g -fdata-sections instead of executables';
  return new InputError('global-mismatch', `the sides' globals cannot be matched: ${problem}`, at, hint);
}

function tooLarge(what: string, at: Position): InputError {
  return new InputError('program-too-large', `the ${what} of this test's sides do not fit in the room for them`, at);
}
