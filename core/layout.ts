import type { AddressRange } from './program.js';
import type { Mode } from './source.js';

export const PAGE_SIZE = 0x1000;
export const HLT = 0xf4;

/** Clear of the round addresses that people choose for data, and low enough for 32-bit absolute addressing. */
export const DEFAULT_ORIGIN = 0x6a40_0000n;
/** Where writable C globals go, so that they can have one address in all the sides of a test. */
export const GLOBALS_ORIGIN = 0x6c40_0000n;
/** Unmapped pages that stand in for variables that nothing defines. */
export const EXTERNAL_DATA_ORIGIN = 0x6e40_0000n;
/** What a run finds at `[rsp]`, by default. Arriving here ends it. The page is unmapped. */
export const RETURN_ADDRESS = 0x6a3f_0000n;

export interface StackLayout extends AddressRange {
  /** The starting `rsp`. At least 1 MiB lies below it; arguments and the caller's frame lie above. */
  pointer: bigint;
}

/** The stack of a run that starts with this `rsp`. It is cut short at the first page and at the end of user space. */
export function stackAround(pointer: bigint, mode: Mode): StackLayout {
  const [page, lowest, highest] = [pointer & ~0xfffn, BigInt(PAGE_SIZE), 1n << (mode === 64 ? 47n : 32n)];
  const [start, end] = [page - 0x10_0000n, page + 0x1_1000n];
  return { start: start < lowest ? lowest : start, pointer, end: end > highest ? highest : end };
}

/** The 64-bit stack lies above 4 GiB, so that code which truncates a stack address goes wrong here too. */
export const STACK: Readonly<Record<Mode, StackLayout>> = {
  64: stackAround(0x7ab3_5c1f_fff8n, 64),
  32: stackAround(0x7c1f_fffcn, 32),
};
