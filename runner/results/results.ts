// What running a test gives. All of it is plain data that survives JSON; reporters only draw it.
import type { Diagnostic, Position } from '../../core/diagnostic.js';
import type { EngineName } from '../../emulator/run.js';
import type { CodeLine, SideCoverage } from './coverage.js';

export type { CodeLine };

export type Status = 'passed' | 'failed' | 'error' | 'skipped';
export type Verdict = 'proved' | 'bounded' | 'tested' | 'refuted' | 'unknown';

/** A value, ready to print. */
export interface Shown {
  /** In hex, with `?` for digits that are undefined. Or a word, such as `empty` or `#DE`. */
  text: string;
  /** The same value as a person would read it: in decimal, as a float, or as flags by name. */
  reading?: string;
}

export interface CodeView {
  name: string;
  lines: CodeLine[];
  /** The lines are a disassembly, of machine code or of a compiler's output. */
  compiled: boolean;
  /** The address at which a run starts. */
  entry?: string;
}

export interface TraceStep {
  address: string;
  text: string;
  /** Absent inside a runtime helper. */
  at?: Position;
  /** A store has its address in brackets for a `location`, and a `size` in bytes. In a buffer it has its first element instead, and how many `elements` it reaches. */
  changes: { location: string; value: Shown; undefined: boolean; size?: number; elements?: number }[];
}

export interface Trace {
  steps: TraceStep[];
  /** The run went on past the last step listed. */
  truncated: boolean;
  /** How the run ended, in words. */
  ending: string;
}

export interface Mismatch {
  location: string;
  /** Where the expectation is written. */
  at: Position;
  expected: Shown;
  actual: Shown;
  /** Why, when two values do not say it all: undefined, CPU-specific, unmapped. */
  note?: string;
  /** The instruction that last wrote the location. Absent if none did. */
  writtenBy?: CodeLine;
}

export interface ExampleFailure {
  kind: 'example';
  /** Which case and which cell of the matrix, when there are several. */
  label?: string;
  at: Position;
  /** One line. */
  message: string;
  given: { location: string; value: Shown }[];
  /** Empty when the run itself went wrong. */
  mismatches: Mismatch[];
  /** The instruction at which the run went wrong. */
  stoppedAt?: CodeLine;
  code: CodeView;
  trace?: Trace;
}

/** As it would be written in a spec. Numbers are strings, in hex unless they are a buffer's elements. */
export interface Given {
  [key: string]:
    | string
    | string[]
    | { [form: string]: string | string[] }
    | { [address: string]: { bytes: string } | { zeros: string } };
}

export type LeakKind = 'branch' | 'address' | 'operand' | 'fault';

/** Where the runs of two inputs part, although they differ only in secrets. The refutation's own input is the first. */
export interface Leak {
  kind: LeakKind;
  instruction: CodeLine;
  /** How many instructions each run had finished by then. */
  step: number;
  /** By run: what the instruction does. */
  shown: Shown[];
  second: { given: Given; input: { location: string; value: Shown }[] };
}

export interface Refutation {
  kind: 'refutation';
  at: Position;
  message: string;
  /** One for a property, two for an equivalence. */
  sides: CodeView[];
  given: Given;
  /** `given`, for people. */
  input: { location: string; value: Shown }[];
  /** Locations, or the text of each `ensure` that fails. */
  differs: string[];
  /** What each side gave, in the order of `sides`. For a property, the values that the failing `ensure` mentions. */
  outputs: { location: string; values: Shown[] }[];
  /** For a property: the two sides of each comparison that failed, after the values at which an `all` broke. */
  workings?: { location: string; value: Shown }[];
  /** What was compared and did agree on this input. */
  agreed: string[];
  /** When only incidental things differ: what to ignore for them not to count. */
  couldIgnore?: { summary: string; names: string[] };
  leak?: Leak;
  notes: string[];
  /** By side; of a leak, by run. */
  traces?: Trace[];
}

/** A proof that ended in something other than what the test asks for, without a counterexample. */
export interface Shortfall {
  kind: 'shortfall';
  at: Position;
  message: string;
  sides: CodeView[];
  tried: string[];
  advice?: string;
}

export type Failure = ExampleFailure | Refutation | Shortfall;

/** The result for one side, or one pair of sides. */
export interface Cell {
  name: string;
  status: Status;
  engine?: EngineName;
  /** Under `--engine all`: those that ran the code, and agreed. */
  engines?: EngineName[];
  verdict?: Verdict;
  /** The part of the prover that decided. */
  step?: string;
  /** With `bounded`: the loop bound. */
  bound?: number;
  /** With `tested` or `bounded`: how many inputs were run, and by side what was reached. */
  inputs?: number;
  coverage?: SideCoverage[];
}

export interface TestResult extends Omit<Cell, 'name'> {
  file: string;
  line: number;
  name: string;
  ms: number;
  /** Why it failed, is in error or was skipped. The first line stands on its own. */
  message?: string;
  counterexample?: { given: Given; differs: string[]; leak?: { given: Given; kind: LeakKind; instruction: CodeLine } };
  /** Present when the test has more than one. The fields above are those of the weakest. */
  cells?: Cell[];
  /** The entry, mode and ABI that were used, where one was a guess: `entry main`, `abi ms for side 2`. */
  guesses?: string[];
  failures: Failure[];
  /** Errors and warnings. */
  diagnostics: Diagnostic[];
}
