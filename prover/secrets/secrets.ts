import type { Slot } from '../../core/slots.js';
import type { Claim, Counterexample } from '../claim.js';
import type { Observation } from './observe.js';

/** The parts of an input in which two runs may differ. */
export interface Secrets {
  /** A mask for each of `Claim.args`. */
  args: bigint[];
  /** Masks of the slots' starting values. */
  slots: Map<Slot, bigint>;
  /** Places among `Claim.buffers`, whose contents are meant. */
  buffers: number[];
}

/** That the one side of `claim` shows the same to an observer, on any two inputs that differ only in `secrets`. */
export interface SecretClaim {
  claim: Claim;
  secrets: Secrets;
}

/** The first instruction at which two runs show something different. */
export interface Parting {
  address: bigint;
  /** How many instructions each run had finished. */
  step: number;
  /** The calls that led to it, innermost first. */
  calledFrom: bigint[];
  /** By run: all that the instruction showed. */
  shown: Observation[][];
  /** Set when all that is known is that what it shows is undefined. */
  isUndefined: boolean;
}

/** The counterexample itself is the first run. */
export interface Leak extends Counterexample {
  second: Counterexample;
  parting: Parting;
}

export function isLeak(counterexample: Counterexample): counterexample is Leak {
  return 'parting' in counterexample;
}
