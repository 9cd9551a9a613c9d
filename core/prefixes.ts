import type { Mode } from './source.js';

const LEGACY_PREFIXES: ReadonlySet<number> = new Set([
  0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3,
]);

/** The legacy and REX prefixes with which an instruction's bytes begin. */
export function prefixesOf(bytes: Uint8Array, mode: Mode): number[] {
  const prefixes: number[] = [];
  for (const byte of bytes) {
    if (!LEGACY_PREFIXES.has(byte) && (mode === 32 || byte >> 4 !== 4)) break;
    prefixes.push(byte);
  }
  return prefixes;
}
