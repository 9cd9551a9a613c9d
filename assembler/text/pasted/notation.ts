import type { Mode } from '../../../core/source.js';
import type { Line } from '../source/lines.js';

/** A tool's output, rewritten line for line as source or as a listing that we read. */
export interface Rewritten {
  lines: Line[];
  /** What its heading says. */
  mode?: Mode;
  isForWindows?: boolean;
}

/** Gives nothing when the lines are not in this notation. */
export type Notation = (lines: Line[]) => Rewritten | undefined;

export function hasLine(lines: readonly Line[], pattern: RegExp): boolean {
  return lines.some(({ text }) => pattern.test(text));
}

export function rewriteLines(lines: readonly Line[], rewrite: (text: string, line: Line) => string): Line[] {
  return lines.map((line) => ({ ...line, text: line.text && rewrite(line.text, line).trim() }));
}
