import type { Bits } from './bits/bits.js';
import type { Slot } from './slots.js';

/** Registers and memory at one moment, as numbers or as terms. Addresses are 64 bits wide in both modes. */
export interface State {
  get(slot: Slot): Bits;
  /** `size` bytes, little-endian. This never faults. */
  load(address: Bits, size: number): Bits;
  /** Where a label or global is, from its address in the `Program`. Absent when that is where it is. */
  placed?(address: bigint): Bits;
  /** The length of the string buffer at `address`, without its NUL. Absent when memory can simply be searched. */
  stringLength?(address: Bits): Bits;
  /** Evaluates a quantifier whose limits are not numbers. Absent when they always are. */
  fold?(fold: Fold): Bits;
}

/** `body(i)` over `low <= i < high`, which are signed and 64 bits wide. `body` gives the same width for every `i`. */
export interface Fold {
  /** A sum wraps at the width of `body`, so the caller extends that as far as the total needs. */
  kind: 'all' | 'any' | 'sum';
  low: Bits;
  high: Bits;
  body(index: Bits): Bits;
}

/** A state that is being set up before a run. */
export interface StartState extends State {
  set(slot: Slot, value: Bits): void;
  /** Maps the memory if need be. */
  store(address: Bits, value: Bits): void;
  /** `store` for much memory, beneath all that is stored, before or after. Where two overlap they must agree. */
  pin(address: Bits, bytes: Uint8Array): void;
}

export interface EndState extends State {
  /**
   * A mask of the bits that the last instruction to write them left undefined. Bits that were only computed or copied
   * from undefined ones are not in it.
   */
  leftUndefined(slot: Slot): Bits;
}
