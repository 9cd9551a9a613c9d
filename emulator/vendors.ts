import { prefixesOf } from '../core/prefixes.js';
import type { Mode } from '../core/source.js';
import type { Instruction } from './instruction.js';

const [REX_B, REX_W] = [1, 8];

/**
 * In 64-bit mode Intel ignores an operand-size prefix on a near branch, as we do. AMD obeys it, unless REX.W follows:
 * the target is cut to 16 bits, and so is a displacement or a return address. And AMD takes `pause` with REX.B for
 * an exchange with `r8`.
 */
export function differsByVendor({ mnemonic }: Instruction, bytes: Uint8Array, mode: Mode): boolean {
  if (mode !== 64 || !/^(j.*|call|ret|loop.*|pause)$/.test(mnemonic)) return false;
  const prefixes = prefixesOf(bytes, mode);
  const last = prefixes.at(-1) ?? 0;
  const rex = last >> 4 === 4 ? last : 0;
  return mnemonic === 'pause' ? (rex & REX_B) !== 0 : prefixes.includes(0x66) && (rex & REX_W) === 0;
}
