// Plain text for terminals and logs. A user's text passes through `visible` before it is printed.

import pc from 'picocolors';
import { grouped } from '../../core/count.js';

export type Colours = ReturnType<typeof pc.createColors>;
export type Paint = (text: string) => string;

export const NO_COLOURS: Colours = pc.createColors(false);

export function coloursFor(stream: NodeJS.WriteStream): Colours {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const wanted = FORCE_COLOR ? !/^(0|false)$/.test(FORCE_COLOR) : stream.isTTY === true && TERM !== 'dumb';
  return pc.createColors(wanted && !NO_COLOR);
}

/** Controls, marks that reorder text, and code points that XML forbids. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu;

/** One line, with everything that a terminal would act on spelt out. A tab becomes a space. */
export function visible(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    if (character === '\t' || character === '\n') return character === '\t' ? ' ' : '\\n';
    const code = character.charCodeAt(0).toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, '0')}` : `\\u${code}`;
  });
}

export function visibleLines(text: string): string[] {
  return text.split('\n').map(visible);
}

export function indent(lines: readonly string[], by: number = 2): string[] {
  return lines.map((line) => line && ' '.repeat(by) + line);
}

/** Blocks of lines with an empty line between them. Empty blocks are left out. */
export function paragraphs(...blocks: (readonly string[])[]): string[] {
  return blocks.filter((block) => block.length > 0).flatMap((block, index) => (index > 0 ? ['', ...block] : block));
}

export function toText(lines: readonly string[]): string {
  return lines.length > 0 ? `${lines.join('\n')}\n` : '';
}

export type TableCell = string | [text: string, paint: Paint];

/** Left-aligned columns. The cells are made `visible` here. */
export function table(rows: readonly (readonly TableCell[])[], gap: string = '  '): string[] {
  const cells = rows.map((row) =>
    row.map((cell): [string, Paint] =>
      typeof cell === 'string' ? [visible(cell), String] : [visible(cell[0]), cell[1]],
    ),
  );
  const widths: number[] = [];
  for (const row of cells) for (const [i, [text]] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, text.length);
  const pad = ([text, paint]: [string, Paint], i: number): string =>
    (text && paint(text)) + ' '.repeat(widths[i] - text.length);
  return cells.map((row) =>
    row
      .flatMap((cell, i) => (widths[i] > 0 ? pad(cell, i) : []))
      .join(gap)
      .trimEnd(),
  );
}

/** What was used where nothing said, as a remark. */
export function guessed(guesses: readonly string[] | undefined): string | undefined {
  return guesses && visible(`guessed ${guesses.join(', ')}`);
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)}ms` : `${(ms / 1000).toFixed(2)}s`;
}

/** JSON that is also safe to print: `JSON.stringify` leaves some controls as they are. */
export function toJson(value: unknown, indentation?: number): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, indentation).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, escaped);
}
