// A spec file once it has been read and checked. All of it is plain data, so it can be sent to a worker.
import type { Diagnostic, Position } from '../core/diagnostic.js';
import type { CType } from '../core/signature.js';
import type { CodeSource } from '../core/source.js';

/** Text that can only be interpreted once the code is built, since the mode and the argument names may come from it. */
export interface Located {
  text: string;
  at: Position;
}

export type LaneType = `${'u' | 'i'}${8 | 16 | 32 | 64}` | 'f32' | 'f64' | 'f80';

/** Numbers are kept as typed: whether `1` is an integer or a float depends on where it goes. */
export type Value =
  /** `quoted` is the text as it stood in quotes, which a buffer may take for a string. */
  | { kind: 'number'; text: string; ulps?: bigint; quoted?: string }
  /** The elements of a buffer, or of an array in a struct. `rows` has the length of each inner list. */
  | { kind: 'list'; items: string[]; rows?: number[] }
  /** A whole buffer as one number. */
  | { kind: 'num'; text: string }
  /** A buffer with just a placement. */
  | { kind: 'none' }
  | { kind: 'lanes'; type: LaneType; items: string[]; ulps?: bigint }
  | { kind: 'bits'; text: string; ulps?: bigint }
  | { kind: 'bytes'; bytes: Uint8Array }
  | { kind: 'zeros'; count: number }
  | { kind: 'unchanged' }
  | { kind: 'undefined' };

export interface Entry {
  /** A register, an argument or `return`, in the user's letter case; under `mem`, an address expression. */
  key: string;
  value: Value;
  at: Position;
  /** Where a buffer lies: at an address, or that many bytes into a page. */
  placement?: { address: Located } | { offset: number };
  /** For an element of an array in a struct: its place in the list that it was written in. */
  item?: number;
  /** From the test or the defaults. These come first, and a later entry lies over one that it overlaps. */
  inherited?: true;
}

/** A `given` or an `expect`. */
export interface StateSpec {
  named: Entry[];
  memory: Entry[];
  /** In upper case, without the `#`. */
  fault?: Located;
}

/** One input and what it should give, with the test's own `given` and `expect` already laid under it. */
export interface Case {
  name?: string;
  at: Position;
  given: StateSpec;
  expect: StateSpec;
}

export interface BufferSpec {
  /** A pointer argument, or a register. */
  name: string;
  at: Position;
  count: Located | 'string';
  type?: Exclude<LaneType, 'f80'>;
  /** It has both of these or neither. */
  rows?: Located;
  stride?: Located;
  align?: number;
  access?: 'read' | 'both' | 'write';
  same: Located[];
  overlap: Located[];
  overread: number | 'page';
  optional: boolean;
}

/** A name from `let`. */
export interface Definition {
  name: string;
  at: Position;
  value: Located;
}

/** The names that a test declares for all its sides. */
export interface Declared {
  signature?: Located;
  /** Present, even if empty, when the test is a contract. */
  buffers?: BufferSpec[];
  definitions?: Definition[];
}

export interface Side {
  name?: string;
  code: CodeSource;
}

/** The sides that one entry multiplies out to, over `compiler` and `cflags`. Never empty. */
export type Matrix = Side[];

export interface ProofSettings {
  given: StateSpec;
  assume: Located[];
  unroll?: number;
  accept?: 'bounded' | 'tested';
  /** How many inputs to run instead of seeking a proof. */
  sample?: number;
}

export type Check =
  | { kind: 'example'; code: Matrix; cases: Case[] }
  /** `ensure` is empty when the contract, or `secret`, is all that is claimed. */
  | ({ kind: 'property'; code: Matrix; ensure: Located[]; secret?: Located[] } & ProofSettings)
  | ({ kind: 'equivalent' | 'different'; sides: Matrix[]; compare?: Located[]; ignore: Located[] } & ProofSettings);

export interface Test extends Declared {
  name: string;
  at: Position;
  tags: string[];
  /** The reason, or an empty string, when the test is to be skipped. */
  skip?: string;
  /** Seconds. Absent when the file gives none, so that `--timeout` or the default applies. */
  timeout?: number;
  steps?: number;
  /** The codes of warnings that the test accepts. */
  allow?: string[];
  /** Empty exactly when `diagnostics` has an error. A test with both `expect` and `ensure` has two. */
  checks: Check[];
  diagnostics: Diagnostic[];
}

export interface SpecFile {
  file: string;
  name?: string;
  tests: Test[];
  /** Problems that belong to no one test. */
  diagnostics: Diagnostic[];
}

/** What a value is being encoded for. */
export type ValueTarget =
  | { kind: 'register'; name: string; width: number; x87: boolean }
  | { kind: 'typed'; name: string; type: CType }
  | { kind: 'memory' };

/** A run of bits that a value spells out, at a bit offset within its target. */
export interface Piece {
  offset: number;
  width: number;
  bits: bigint;
  /** How it was written, so that a report can show the actual value in the same way. */
  shape: 'unsigned' | 'signed' | 'float' | 'bytes';
  /** Written as `nan`: in `expect`, any NaN will do. */
  anyNan?: boolean;
  ulps?: bigint;
  /** An element of a list that is expected to be undefined. */
  isUndefined?: boolean;
}
