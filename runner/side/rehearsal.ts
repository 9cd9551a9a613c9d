import { constant } from '../../core/bits/concrete.js';
import type { Program } from '../../core/program.js';
import type { Fold } from '../../core/state.js';
import { MachineState } from '../../emulator/machine-state.js';

/** A state of zeros, for evaluating an expression just to find its mistakes. A long quantifier runs one round in it. */
export function rehearsalState(program: Program): MachineState {
  const fold = ({ body, low }: Fold): ReturnType<Fold['body']> => constant(body(low).width, 0);
  return Object.assign(MachineState.atEntry(program), { fold });
}
