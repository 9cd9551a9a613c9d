import type { Position } from './diagnostic.js';
import type { Calling, Signature } from './signature.js';
import type { Mode } from './source.js';

export interface AddressRange {
  start: bigint;
  /** One past the last byte. */
  end: bigint;
}

export interface Segment {
  address: bigint;
  bytes: Uint8Array;
}

/** An instruction as the user wrote it, or as disassembled when it came from bytes or a compiler. */
export interface ProgramLine {
  address: bigint;
  text: string;
  at: Position;
}

/** A writable C global. It has the same address in every side of a test. */
export interface Global extends AddressRange {
  name: string;
  /** In bytes: the most that this side, or one linked before it, asks for. */
  alignment: number;
  /** Nothing in the test defines it, and it seems to be a constant, whose value would matter. */
  missingConstant?: true;
  /** This side uses it without defining it, and so has no initialiser for it. */
  declaredOnly?: boolean;
}

/** A stretch of the program that a linker places as a whole. Globals are not among them. */
export interface Section extends AddressRange {
  /** Code counts as writable only in assembly, where a snippet may keep variables in it or rewrite itself. */
  writable: boolean;
  /** What the source asked for, in bytes. Nothing more is known of where a linker would put it. */
  alignment: number;
  /** The addresses at which a datum begins without a symbol, such as each string of a merged string section. */
  anonymousData?: bigint[];
}

/** A field of an instruction, or a word of data, that a linker fills in from an address. */
export interface Reference {
  address: bigint;
  size: 1 | 2 | 4 | 8;
  /**
   * Any address within the section or global that it is computed from. The field itself may point far outside. It is
   * 0 in a distance to a fixed address.
   */
  target: bigint;
  /** For a distance: any address within the section that is subtracted, which for `rip` is the field's own. */
  from?: bigint;
}

/** How a program depends on where it is loaded. */
export interface Linkage {
  /** They cover the segments, apart from the globals, and do not overlap. */
  sections: Section[];
  /** Every field that depends on where a section or global is. A distance within one section may be left out. */
  references: Reference[];
  /**
   * - `anywhere`: the addresses are our own choice, so no result may rest on them.
   * - `origin`: the user, or a listing's addresses, chose them.
   * - `linked`: another linker chose them and kept no record, so any constant in the code may be an address.
   */
  placement: 'anywhere' | 'origin' | 'linked';
  /**
   * Stretches that hold several globals or sections and move as one. A reference into one may be meant for any of its
   * members, and distances between them are not recorded.
   */
  blocks?: AddressRange[];
  /** A position-independent executable or shared object: all but its imports is one block, which moves by whole pages. */
  rigid?: true;
}

/** What a compiler was told of a function that nothing defines. */
export interface Declaration {
  /** Or why it has none that can be used. */
  signature?: Signature | string;
  calling?: Calling;
  neverReturns?: boolean;
}

/** Code and data, placed and linked, ready for an engine or the prover. */
export interface Program {
  mode: Mode;
  entry: bigint;
  /** All that is loaded, without overlaps. Every byte is writable. */
  segments: Segment[];
  /**
   * The parts of the segments that may be executed. Each ends in a `hlt` that the assembler added, so control that
   * leaves the last instruction ends the run instead of running into data.
   */
  code: AddressRange[];
  symbols: Map<string, bigint>;
  /**
   * Symbols that nothing defines, by the address that stands in for each. A function is a `hlt` inside `code`; a
   * variable is an unmapped page. Reaching either is an error.
   */
  externals: Map<bigint, string>;
  /** Of a function among `externals`. It may run the compiler again. */
  declarationOf?(address: bigint): Promise<Declaration | undefined>;
  globals: Global[];
  linkage?: Linkage;
  /** Present when nothing said where to start and several functions could have been meant. The first was taken. */
  entryCandidates?: string[];
  /** The function that was taken, when there are several and nothing named one. */
  guessedEntry?: string;
  /** Neither the user nor a heading gave the mode: it was told from the instructions. */
  guessedMode?: true;
  /** In address order, without the added `hlt`s and the runtime helpers. */
  lines: ProgramLine[];
  /** True when `lines` is a disassembly, so that a report should show it instead of the source alone. */
  compiled: boolean;
  /** A disassembly shows instructions alone, so what else was on their pages is unknown. */
  omitsData?: true;
  /** The text is plainly a tool's output for Windows, which settles its calling convention. */
  builtForWindows?: true;
  /** The entry function's prototype, when it came from C or C++. */
  signature?: Signature;
  /** How the entry function is called, when its compiler has said. */
  calling?: Calling;
  /** For 32-bit code that a compiler has described: the bytes of arguments that the entry function's `ret` removes. */
  pops?: number;
  /** Why a C or C++ entry function has no `signature`. */
  signatureProblem?: string;
}

export function contains(range: AddressRange, address: bigint): boolean {
  return address >= range.start && address < range.end;
}

/** The line of the instruction at `address`. */
export function lineAt(program: Program, address: bigint): ProgramLine | undefined {
  return program.lines.find((line) => line.address === address);
}
