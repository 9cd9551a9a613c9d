import type { Bits } from '../../core/bits/bits.js';
import type { Fold } from '../../core/state.js';
import type { Integer } from './integer.js';
import type { Expression } from './syntax.js';

export type Reading = 'unsigned' | 'signed' | 'float';

export interface ElementType {
  bytes: number;
  /** The bits of those that hold the value. */
  width: number;
  reading: Reading;
}

/** A buffer, as it lies when a run starts. */
export interface BufferView {
  /** 64 bits wide. */
  address: Bits;
  element: ElementType;
  /** Elements in a row, without a string's NUL. */
  length: Integer;
  isString: boolean;
  rows?: { count: Integer; stride: Integer };
  /** For a pointer that may be null: whether it is not. */
  present?: Bits;
  startsUndefined: boolean;
}

/** What the names in an expression stand for. Each is in the user's letter case, and `old` asks for the starting state. */
export interface Scope {
  lookup(name: string, old: boolean): { bits: Bits; type: Reading } | undefined;
  /** `address` has 64 bits, and `size` is in bytes. */
  load(address: Bits, size: number, old: boolean): Bits;
  /** For suggestions. */
  names(): string[];
  allowsOld: boolean;
  buffer?(name: string): BufferView | undefined;
  /** From `let`. */
  definition?(name: string): Expression | undefined;
  /** See `State.fold`. */
  fold?(fold: Fold): Bits;
}
