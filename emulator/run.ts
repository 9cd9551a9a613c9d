import type { UndefinedSource } from '../core/bits/concrete.js';
import type { Program } from '../core/program.js';
import type { Guard } from './access.js';
import type { Fault, Stop } from './machine.js';
import type { MachineState } from './machine-state.js';

export type EngineName = 'unicorn' | 'builtin' | 'native';

/** By the address of each instruction that has been reached: the ways in which control has left it. */
export type Seen = Map<bigint, { jumped: boolean; fellThrough: boolean }>;

export function addSeen(seen: Seen, address: bigint, ways: { jumped: boolean; fellThrough: boolean }): void {
  const { jumped = false, fellThrough = false } = seen.get(address) ?? {};
  seen.set(address, { jumped: jumped || ways.jumped, fellThrough: fellThrough || ways.fellThrough });
}

export interface Run {
  program: Program;
  /** Engines leave it as it is. */
  start: MachineState;
  /** The most instructions to execute; each round of a `rep` counts as one. */
  steps: number;
  /** When to give up, on the clock of `performance.now()`. */
  deadline: number;
  /** With it, the first data access that has a byte outside ends the run in a `breach`. */
  guard?: Guard;
  /** The built-in engine adds to it. */
  seen?: Seen;
}

/** How a run ended. `address` is that of the instruction concerned. */
export type Ending = { address: bigint } & (
  | /** Control arrived at the return address. The pop of that address has been taken back from `rsp`. */
  { kind: 'return' }
  | Stop
  | {
      kind: 'fault';
      fault: Fault /** The address that a page fault could not reach. */;
      accessed?: bigint;
      cause?: string;
      /** The page fault is a store to a read-only section, so `accessed` is mapped. */
      readOnly?: true;
    }
  /** `size` bytes from `accessed` are not all within the run's guard. None of them was touched. */
  | { kind: 'breach'; access: 'read' | 'write'; accessed: bigint; size: number }
  /** A call that never returns. Engines give a halt or a system call, which the runner then knows to be this. */
  | { kind: 'exit'; callee: string }
  | { kind: 'out-of-steps' }
  | { kind: 'out-of-time' }
  /** What happens next depends on an undefined value, which the instruction used as `use`. */
  | { kind: 'undefined'; use: 'a branch' | 'an address' | 'a fault'; source: UndefinedSource | undefined }
);

export interface Outcome {
  ending: Ending;
  /** After a fault or a breach, the state in which the instruction began. */
  state: MachineState;
}

/** The chosen engine is missing, cannot be trusted with the run, or disagrees with another. */
export interface Refusal {
  refused: string;
  /** The instruction concerned. */
  address?: bigint;
  /** Engines that should agree did not, which is a bug in asmspec. */
  disagreement?: true;
}
