// Which bits of a result can differ between two runs, given those of its operands. Erring towards "can" is safe.
import { applyBinary, maskOf } from '../../core/bits/operations.js';
import type { TermOp } from '../terms/term.js';

export interface Operand {
  width: number;
  secret: bigint;
  known: bigint | undefined;
}

/** The caller takes out the bits that it knows to be constant. */
export function secretAfter(op: TermOp, width: number, [a, b, c]: readonly Operand[], offset: number): bigint {
  const any = a.secret | (b?.secret ?? 0n) | (c?.secret ?? 0n);
  if (any === 0n) return 0n;
  const all = maskOf(width);
  switch (op) {
    case 'not':
    case 'and':
    case 'or':
    case 'xor':
      return any;
    case 'add':
    case 'sub':
    case 'mul':
      // Carries only go upwards.
      return (any | -any) & all;
    case 'shl':
    case 'lshr':
    case 'ashr':
      return b.known === undefined ? all : applyBinary(op, a.secret, b.known, width);
    case 'extract':
      return (any >> BigInt(offset)) & all;
    case 'concat':
      return (a.secret << BigInt(b.width)) | b.secret;
    case 'sext':
      return BigInt.asIntN(a.width, any) & all;
    case 'ite':
      return a.secret === 0n ? any : all;
    default:
      return all;
  }
}
