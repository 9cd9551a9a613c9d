import { clobberOf } from '../../../core/clobber.js';
import { gpr, REGISTERS } from '../../../core/registers.js';
import type { Operand, Operands } from '../../instruction.js';
import { type Machine, UNDEFINED } from '../../machine.js';
import { ALL_UNDEFINED } from './flags.js';

/** An ordinary `nop` does nothing. The one that ends a runtime helper stands for what the real function may destroy. */
export function nop(m: Machine, [operand]: Operands): void {
  const lost = operand?.kind === 'memory' ? clobberOf(operand.displacement) : undefined;
  if (!lost) return;
  const lose = (name: string): void => m.write(REGISTERS.get(name) as Operand, UNDEFINED);
  for (const slot of lost.gprs) m.write(gpr(slot, m.mode), UNDEFINED);
  m.setFlags(ALL_UNDEFINED);
  if (lost.vectors === 'none') return;
  for (let i = 0; i < (m.mode === 64 ? 32 : 8); i++) {
    const isKept = lost.vectors === 'as on Windows' ? i >= 6 && i < 16 : lost.vectors !== 'all' && i === 0;
    if (!isKept) lose(`zmm${i}`);
  }
  for (let i = 0; i < 8; i++) lose(`k${i}`);
}
