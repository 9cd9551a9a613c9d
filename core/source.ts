import type { Position } from './diagnostic.js';

export type Mode = 32 | 64;
export type Abi = 'sysv' | 'ms' | 'cdecl' | 'stdcall' | 'fastcall';
export type Syntax = 'intel' | 'att' | 'nasm' | 'masm';
export type AssemblerName = 'as' | 'clang' | 'nasm' | 'yasm' | 'builtin';

/** Text lifted out of a file, which remembers where each of its lines came from. */
export interface SourceText {
  text: string;
  file: string;
  /** The file's line number for each line of `text`. */
  lines: readonly number[];
}

/** The position of a line of `source.text`, counted from 0. */
export function positionOf(source: SourceText, lineIndex: number): Position {
  return { file: source.file, line: source.lines[lineIndex] ?? source.lines.at(-1) ?? 1 };
}

/** Text that is all of `file`. */
export function wholeFile(text: string, file: string): SourceText {
  return { text, file, lines: text.split('\n').map((_, index) => index + 1) };
}

/** One piece of code to build. A `compiler` x `cflags` matrix has already been multiplied out. */
export interface CodeSource {
  body:
    | { kind: 'asm' | 'bytes' | 'c' | 'cpp' | 'rust'; source: SourceText }
    /** `path` is ready to open: the spec's folder has been joined to it. `others` are linked with it. */
    | { kind: 'file'; path: string; others?: string[] };
  /** Where the code, or the path to it, is written. */
  at: Position;
  /** Absent when the user did not say; the code's own header or directives then decide, and else it is 64. */
  mode?: Mode;
  syntax?: Syntax;
  abi?: Abi;
  entry?: string;
  /** The function's name in the test's `signature`, which may settle the entry when there is no `entry`. */
  signatureName?: string;
  origin?: bigint;
  compiler?: string;
  cflags?: string;
  assembler?: AssemblerName;
  asflags?: string;
  /** C prototypes of functions that nothing defines. */
  externals?: { text: string; at: Position }[];
}
