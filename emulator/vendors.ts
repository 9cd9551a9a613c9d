import { prefixesOf } from '../core/prefixes.js';
import type { Mode } from '../core/source.js';
import type { Instruction } from './instruction.js';

/**
 * In 64-bit mode Intel ignores an operand-size prefix on a near branch, as we do. AMD obeys it, unless REX.W follows:
 * the target is cut to 16 bits, and so is a displacement or a return address.
 */
export function differsByVendor({ mnemonic }: Instruction, bytes: Uint8Array, mode: Mode): boolean {
  if (mode !== 64 || !/^(j.*|call|ret|loop.*)$/.test(mnemonic)) return false;
  const prefixes = prefixesOf(bytes, mode);
  return prefixes.includes(0x66) && prefixes[prefixes.length - 1] >> 3 !== 0x48 >> 3;
}
