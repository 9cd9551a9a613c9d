import type { AddressRange } from '../../core/program.js';
import type { Block } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';
import type { SymbolicMachine } from './machine.js';
import type { Located } from './pointers.js';

/**
 * Knowledge of the inputs that a run is for, when it is one case of many. Asking may split the case, and then the
 * answer holds for the half that this run goes on with.
 */
export interface Steering {
  /** An equal condition, which is a constant if it is about counters and pointers. */
  settle(condition: Term): Term;
  proves(condition: Term): boolean;
  /** An equal address, spelt as the earlier ones near it in the block were. */
  align(block: Block | undefined, address: Term): Term;
  /** The one value of a term that is known to be small, if there are few enough to take in turn. */
  smallValue(value: Term): bigint | undefined;
  range(value: Term): AddressRange;
  /** Told of each store that an instruction is about to make to an address of its choice. */
  noteStore(machine: SymbolicMachine, address: Term): void;
  /** Where a side's place is kept: itself, unless it is in an array that has been moved out of the frame. */
  relocate(side: number, place: Located): Located;
}
