// How our stand-ins for library functions say what the real ones may destroy: with a long `nop`, whose displacement
// lists registers. A CPU and Unicorn pass over it. Our own semantics make those registers, and the flags, undefined.
import { GPRS, type Slot } from './slots.js';

/** Which vector registers are lost. */
export const VECTOR_LOSSES = ['none', 'all', 'all but the result', 'as on Windows'] as const;

export interface Clobber {
  /** Among `rax` to `r11`. */
  gprs: readonly Slot[];
  vectors: (typeof VECTOR_LOSSES)[number];
}

const TAG = 0x1_7285;
const [VECTOR_SHIFT, TAG_SHIFT] = [12, 14];

/** In Intel syntax. */
export function clobberText({ gprs, vectors }: Clobber): string {
  const fields = (TAG << TAG_SHIFT) | (VECTOR_LOSSES.indexOf(vectors) << VECTOR_SHIFT);
  const displacement = gprs.reduce((all, { index }) => all | (1 << index), fields);
  return `.byte 0x0f, 0x1f, 0x80; .long ${displacement}`;
}

/** Nothing for the displacement of an ordinary `nop`. */
export function clobberOf(displacement: bigint): Clobber | undefined {
  if (displacement >> BigInt(TAG_SHIFT) !== BigInt(TAG)) return undefined;
  const fields = Number(displacement);
  return {
    gprs: GPRS.slice(0, VECTOR_SHIFT).filter(({ index }) => (fields >> index) & 1),
    vectors: VECTOR_LOSSES[(fields >> VECTOR_SHIFT) & 3],
  };
}
