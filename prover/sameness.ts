import type { Bits } from '../core/bits/bits.js';

/** Whether a value of the first side and one of the second are the same, as far as a caller can tell. */
export type Sameness = (first: Bits, second: Bits) => Bits;
