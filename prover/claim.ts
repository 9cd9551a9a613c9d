import type { Bits } from '../core/bits/bits.js';
import type { Callee } from '../core/callee.js';
import type { AddressRange, Program } from '../core/program.js';
import type { Slot } from '../core/slots.js';
import type { EndState, StartState, State } from '../core/state.js';
import type { EngineName, Outcome, Run } from '../emulator/run.js';
import type { Answer } from './calls/answers.js';
import type { CallMade, Parting } from './calls/replay.js';
import type { Buffer, Frame } from './contract/buffer.js';
import type { Shifts } from './layout/blocks.js';
import type { Sameness } from './sameness.js';
import type { Coverage } from './sampling/coverage.js';
import type { Holding } from './symbolic/lineage.js';

export type { Buffer, Frame, Shape } from './contract/buffer.js';

export interface ClaimSide {
  program: Program;
  /** The functions that nothing defines and that it may call, by the address that stands in for each. */
  callees?: ReadonlyMap<bigint, Callee>;
  /** Turns the free state that all sides share into this side's start: pins `given`, and places the arguments. */
  prepare(state: StartState, args: readonly Bits[]): void;
}

export interface Execution {
  start: State;
  end: EndState;
  /** Whether the run ended by arriving at the return address, and not by running off the end of the code. */
  returned: Bits;
}

export interface Condition {
  /** What a report lists when it fails: a location, or the text of an `ensure`. */
  name: string;
  holds: Bits;
}

/**
 * A statement about every input. Its functions are pure and written against `Bits`, so the same ones are called with
 * terms for a proof and with numbers for a replay.
 *
 * With one side, a fault breaks the claim. With two, they must fault alike, and where they do nothing else is compared.
 */
export interface Claim {
  sides: [ClaimSide] | [ClaimSide, ClaimSide];
  /** Free values besides the machine state: a signature's arguments. */
  args: { name: string; width: number; float: boolean; holding?: Holding | 'number' }[];
  /** Whether an input counts, from each side's prepared start. */
  assume(starts: readonly State[], args: readonly Bits[]): Bits;
  /** What must hold when every side finishes without a fault. `same` is how to compare two sides' values. */
  conditions(executions: readonly Execution[], args: readonly Bits[], same: Sameness): Condition[];
  /**
   * When present, two sides must leave the same memory outside `scratch`, which is by side, and in offsets from that
   * side's starting stack pointer. The condition is named `memory`.
   */
  memory?: { scratch: AddressRange[] };
  /** Present for a contract: each side must end without a fault, and touch only these and its own memory. */
  buffers?: Buffer[];
  /** By side. */
  frames?: Frame[];
}

export interface ProofOptions {
  /** On the clock of `performance.now()`. */
  deadline: number;
  seed: number;
  /** The instruction limit for a replay or a sample. */
  steps: number;
  unroll?: number;
  /** How many inputs to run instead of seeking a proof. */
  sample?: number;
  /** Where to write each solver query, as a path to which a number and `.smt2` are added. */
  emitSmt?: string;
  /** The engine for replays and samples. */
  engine: EngineName | 'auto' | 'all';
  /** Told, in a few words, of each step as it begins. */
  onProgress?: (step: string) => void;
}

/** One value of everything that is free. What it leaves out is zero. */
export interface Input {
  slots: Map<Slot, bigint>;
  args: bigint[];
  /** Every byte of free memory that a side reads or writes, even if zero, so that an example maps the same pages. */
  memory: Map<bigint, number>;
  /** By buffer: its bytes, from the lowest. They lie over `memory`. */
  contents?: (Uint8Array | undefined)[];
  /** Where the stack, the return address and the sides' code and data are. */
  shifts: Shifts;
  /** What each call to a function that nothing defines gets back, in order. */
  answers?: Answer[];
}

export interface Counterexample {
  input: Input;
  /** Each side's replay. */
  replays: { run: Run; outcome: Outcome; engine: EngineName }[];
  /** The names of the conditions that fail; `contract`, `fault` or `termination` when a side does not end well. */
  differs: string[];
  /** With `memory` among them: the addresses at which the sides differ. */
  differingBytes: bigint[];
  /** By side, the calls to functions that nothing defines. With `calls` among `differs`, they are what is wrong. */
  calls?: { made: CallMade[][]; parting?: Parting };
}

/** What stands behind a `tested` or `bounded` verdict. `prove` always gives it. */
export interface Evidence {
  /** How many inputs were run and showed no difference, and on how many more a side ran out of steps. */
  inputs: number;
  cutShort: number;
  engine: EngineName;
  /** By side. For `bounded` it is that of all the inputs within the bound. */
  coverage: Coverage[];
}

/** `step` says which part of the prover decided. */
export type ProofResult =
  | { verdict: 'proved'; step: string; sampled: { inputs: number; engine: EngineName } }
  | { verdict: 'bounded'; step: string; bound: number; advice: string; evidence?: Evidence }
  | { verdict: 'tested'; inputs: number; tried: string[]; advice: string; evidence?: Evidence }
  | { verdict: 'refuted'; step: string; counterexample: Counterexample }
  | { verdict: 'unknown'; reason: string; tried: string[]; advice: string }
  /** No input meets `assume`. */
  | { verdict: 'vacuous' }
  /** Some input reaches a system call, an undefined symbol or an instruction without semantics. */
  | { verdict: 'unrunnable'; side: number; outcome: Outcome }
  /** The prover and an engine disagree. */
  | { verdict: 'bug'; message: string };
