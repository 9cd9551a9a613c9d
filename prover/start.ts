import type { Bits } from '../core/bits/bits.js';
import {
  FLAG_NAMES,
  FLAGS,
  FS_BASE,
  GPRS,
  GS_BASE,
  OPMASKS,
  RSP,
  type Slot,
  STS,
  UPPER_ZMMS,
  YMMS,
  ZMM_HIGHS,
} from '../core/slots.js';
import type { Mode } from '../core/source.js';

const STATUS_FLAGS = FLAG_NAMES.filter((name) => name !== 'df').map((name) => FLAGS[name]);
const BASES = [FS_BASE, GS_BASE];

/** The slots that can start with any value in a mode. The contents of the empty x87 stack are the `mm` registers. */
export function freeSlots(mode: Mode): Slot[] {
  const count = mode === 64 ? 16 : 8;
  const general = GPRS.slice(0, count).filter((slot) => slot !== RSP);
  const avx512 = [...ZMM_HIGHS.slice(0, count), ...(mode === 64 ? UPPER_ZMMS : []), ...OPMASKS];
  return [...general, ...STATUS_FLAGS, ...YMMS.slice(0, count), ...STS, ...BASES, ...avx512];
}

/** How many of a slot's bits are free. */
export function freeWidth(slot: Slot, mode: Mode): number {
  if (BASES.includes(slot)) return mode === 64 ? 48 : 32;
  return GPRS.includes(slot) ? mode : slot.width;
}

/** A slot's starting value, made from the low bits of `free`. A segment's base is canonical. */
export function startingValue(slot: Slot, mode: Mode, free: Bits): Bits {
  const bits = free.low(freeWidth(slot, mode));
  return mode === 64 && BASES.includes(slot) ? bits.sext(slot.width) : bits.zext(slot.width);
}
