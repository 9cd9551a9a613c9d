import type { Bits } from '../../core/bits/bits.js';
import type { Slot } from '../../core/slots.js';
import type { State } from '../../core/state.js';

/** The extent of a buffer, in elements. Each is a signed 64-bit number. */
export interface Shape {
  count: Bits;
  rows: Bits;
  stride: Bits;
  /** False when an expression has no value, or one that 64 bits cannot hold. Such inputs do not count. */
  valid: Bits;
}

/** Memory that the code is given. The prover chooses its address, and hands that to `prepare` as an input. */
export interface Buffer {
  name: string;
  /** The place among `Claim.args` of the argument that points to it, or the register that does. */
  pointer: number | Slot;
  elementSize: number;
  float?: boolean;
  alignment: number;
  access: 'read' | 'write' | 'both';
  /** From the first side's prepared start. A string has the bytes up to and including the first NUL. */
  shape: 'string' | ((start: State) => Shape);
  /** Places among `Claim.buffers`. It is enough that one of two buffers names the other. */
  same: number[];
  overlap: number[];
  overread: number | 'page';
  optional: boolean;
}

/** For a side with a signature: the bytes below `rsp` that it may use, and above the starting `rsp`. */
export type Frame = { redZone: number; above: bigint } | undefined;
