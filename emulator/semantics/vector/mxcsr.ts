import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import { MXCSR } from '../../../core/slots.js';
import { type Computed, type Environment, NO_FLAGS, recordedFlags, sseEnvironment } from '../../float/index.js';
import type { Operands } from '../../instruction.js';
import type { Machine, SemanticsTable } from '../../machine.js';
import { withVex } from './operands.js';

/** One lane of a floating-point result, and the exceptions that it raised. */
export type Lane = Pick<Computed, 'value' | 'flags'>;

export function environmentOf(m: Machine): Environment {
  const env = sseEnvironment(m.get(MXCSR));
  const { evex } = m.instruction;
  if (!evex?.silent) return env;
  return {
    ...env,
    masks: constant(6, -1),
    rounding: evex.rounding === undefined ? env.rounding : constant(2, evex.rounding),
  };
}

/** Records the exceptions of the live lanes together, and faults if one is unmasked. Call it before writing a result. */
export function settle(m: Machine, lanes: readonly Lane[], env: Environment = environmentOf(m)): Bits {
  const { evex } = m.instruction;
  if (!evex?.silent) {
    const mask = evex?.mask && m.read(evex.mask);
    const raised = lanes.reduce((all, { flags }, i) => all.or(mask ? mask.bit(i).select(flags, 0) : flags), NO_FLAGS);
    const sticky = m.get(MXCSR).low(raised.width);
    m.setField(MXCSR, 0, raised.width, sticky.or(recordedFlags(env, raised)));
    m.faultIf(raised.and(env.masks.not()).ne(0), 'XM');
  }
  return join(lanes.map(({ value }) => value));
}

/** Loading a flag together with a clear mask raises nothing. Bit 17, which AMD uses, is reserved in Intel's manual. */
function ldmxcsr(m: Machine, [source]: Operands): void {
  const value = m.read(source);
  m.faultIf(value.high(16).ne(0), 'GP');
  m.set(MXCSR, value.low(16).zext(32));
}

export const MXCSR_MOVES: SemanticsTable = withVex({
  ldmxcsr,
  stmxcsr: (m, [target]) => m.write(target, m.get(MXCSR)),
});
