// What comes along with code that is copied from a page or a program, and is no part of it.
import type { Line } from '../source/lines.js';

const WRAPPERS: readonly [opens: RegExp, closes: RegExp][] = [
  [/^```[\w+-]*$/, /^```$/],
  [/^_{1,2}asm\s*\{$/, /^\};?$/],
];

const LINE_NUMBER = /^[1-9]\d{0,3}(?:\s+|$)/;

/** A number and then a byte may be two bytes. */
function areNumbered(lines: readonly Line[]): boolean {
  const first = Number.parseInt(lines[0].text, 10);
  return lines.every(
    ({ text }, index) => Number(LINE_NUMBER.exec(text)?.[0]) === first + index && !/^\d\d\s+[\da-f]{2}\s/i.test(text),
  );
}

function blanked(lines: Line[], isBlanked: (line: Line) => boolean): Line[] {
  return lines.map((line) => (isBlanked(line) ? { ...line, text: '' } : line));
}

/** Takes off a Markdown fence, the braces of MSVC's inline assembly, and line numbers. */
export function withoutWrapping(lines: Line[]): Line[] {
  if (lines.length === 1) return lines;
  const written = lines.filter(({ text }) => text !== '');
  if (written.length < 2) return lines;
  const [first, last] = [written[0], written[written.length - 1]];
  if (WRAPPERS.some(([opens, closes]) => opens.test(first.text) && closes.test(last.text)))
    return withoutWrapping(blanked(lines, (line) => line === first || line === last));
  if (!areNumbered(written)) return lines;
  return withoutWrapping(lines.map((line) => ({ ...line, text: line.text.replace(LINE_NUMBER, '') })));
}
