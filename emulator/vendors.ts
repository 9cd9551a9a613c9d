import type { Mode } from '../core/source.js';
import type { Instruction } from './instruction.js';

const LEGACY_PREFIXES: ReadonlySet<number> = new Set([
  0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3,
]);

/** The legacy and REX prefixes with which an instruction's bytes begin. */
export function prefixesOf(bytes: Uint8Array, mode: Mode): Uint8Array {
  const length = bytes.findIndex((byte) => !LEGACY_PREFIXES.has(byte) && (mode === 32 || byte >> 4 !== 4));
  return bytes.subarray(0, length < 0 ? bytes.length : length);
}

/**
 * In 64-bit mode Intel ignores an operand-size prefix on a near branch, as we do. AMD obeys it, unless REX.W follows:
 * the target is cut to 16 bits, and so is a displacement or a return address.
 */
export function differsByVendor({ mnemonic }: Instruction, bytes: Uint8Array, mode: Mode): boolean {
  if (mode !== 64 || !/^(j.*|call|ret|loop.*)$/.test(mnemonic)) return false;
  const prefixes = prefixesOf(bytes, mode);
  return prefixes.includes(0x66) && prefixes[prefixes.length - 1] >> 3 !== 0x48 >> 3;
}
