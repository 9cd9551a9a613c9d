// Where compiled code keeps things in its WebAssembly memory.
import type { UndefinedSource } from '../../../../core/bits/concrete.js';
import { SLOTS, type Slot } from '../../../../core/slots.js';
import { CHUNK, type Traced } from './traced.js';

/** A flag is kept as 32 bits: its value, and above that the number of a `Note`, or 0 if the value is all there is. */
export const NOTE_BITS = 31;

export function isFlag({ width }: Slot): boolean {
  return width === 1;
}

/** How a value of whole bytes is cut up to be loaded and stored. */
export function piecesOf(total: number): { low: number; width: number }[] {
  const pieces: { low: number; width: number }[] = [];
  for (let low = 0, width = CHUNK; low < total; low += width) {
    while (low + width > total) width /= 2;
    pieces.push({ low, width });
  }
  return pieces;
}

export type Note =
  /** It is undefined in a way that only the interpreter's state records. */
  | { kind: 'as-interpreted' }
  | { kind: 'undefined'; source: UndefinedSource }
  /** Nothing was expected to read it, so only what it is computed from was saved, at these addresses. */
  | { kind: 'deferred'; cell: Traced; saved: ReadonlyMap<Traced, number> };

export const AS_INTERPRETED = 1;

let used = 0;

function reserve(bytes: number): number {
  const alignment = Math.min(16, 2 ** Math.floor(Math.log2(bytes)));
  used = Math.ceil(used / alignment) * alignment + bytes;
  return used - bytes;
}

export function bytesOfSlot(slot: Slot): number {
  return isFlag(slot) ? 4 : 8 * Math.ceil(slot.width / 64);
}

/** The frame: the address of each slot, by its index, and then four bits for each: one for each piece that is not all defined. */
export const HOMES: readonly number[] = SLOTS.map((slot) => reserve(bytesOfSlot(slot)));
export const TAINTS: number = reserve(8 * Math.ceil(SLOTS.length / 16));
export const FRAME_BYTES: number = used;

const LOSSES = reserve(16 * SLOTS.length);

/** The word of the frame that has a slot's four bits, and where in it they are. */
export function taintsOf({ index }: Slot): { address: number; shift: number } {
  return { address: TAINTS + 8 * (index >> 4), shift: 4 * (index & 15) };
}

/** Where the number of the `Note` on a piece that is not all defined is. */
export function lossOf({ index }: Slot, piece: number): number {
  return LOSSES + 16 * index + 4 * piece;
}

/** Where compiled code leaves the address at which to go on, and the steps that it has not used. */
export const NEXT_ADDRESS: number = reserve(8);
export const FUEL: number = reserve(4);
/** How far above each byte of the run's memory its undefined bits are kept. */
export const SHADOW_DISTANCE: number = reserve(4);
/** Where an access goes that its condition has turned off. It has a shadow, as do all the addresses below `PAGES`. */
export const NOWHERE: number = reserve(1024);

/** A window is a range of addresses that may be read, or written, without more ado. */
export const WINDOW = { start: 0, length: 8, host: 16, bytes: 32 } as const;
export const MOST_WINDOWS = 1024;
export const WINDOWS = { read: reserve(WINDOW.bytes * MOST_WINDOWS), write: reserve(WINDOW.bytes * MOST_WINDOWS) };
export const WINDOWS_END = { read: reserve(4), write: reserve(4) };

/** Each access remembers its last window. Any window is a safe guess, so accesses may share a hint. */
const HINT_COUNT = 4096;
const HINTS = reserve(4 * HINT_COUNT);
const SAVED_BYTES = 1 << 17;
const SAVED = reserve(SAVED_BYTES);
export const PAGES: number = Math.ceil(used / 4096) * 4096;

/** The notes, hints and saved values of code that is compiled together. */
export class Notes {
  readonly all: (Note | undefined)[] = [undefined, { kind: 'as-interpreted' }];
  private hints = 0;
  private savedBytes = 0;

  undefinedBy(source: UndefinedSource): number {
    const last = this.all[this.all.length - 1];
    return last?.kind === 'undefined' && last.source === source
      ? this.all.length - 1
      : this.add({ kind: 'undefined', source });
  }

  add(note: Note): number {
    return this.all.push(note) - 1;
  }

  newHint(): number {
    return HINTS + 4 * (this.hints++ % HINT_COUNT);
  }

  /** Nothing when there is no more room. */
  newSaved(bytes: number): number | undefined {
    this.savedBytes += bytes;
    return this.savedBytes <= SAVED_BYTES ? SAVED + this.savedBytes - bytes : undefined;
  }
}
