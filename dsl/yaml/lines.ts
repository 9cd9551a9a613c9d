// Which line of the file each line of a scalar's text came from.
import type { SourceText } from '../../core/source.js';
import type { Scalar } from './tree.js';

function withoutEscapes(line: string): string {
  return line.replace(/\\(x..|u....|U.{8}|.|$)/g, (_, code: string) => {
    if (code.length > 1) return String.fromCodePoint(Number.parseInt(code.slice(1), 16));
    return /^[nrtvf_LP\s]?$/.test(code) ? '' : code;
  });
}

/** What each of a scalar's lines in the file adds to its text, white space aside. */
function contentByLine({ raw, style }: Scalar): string[] {
  if (style === 'plain') return raw.split('\n');
  if (style === 'folded') return ['', ...raw.split('\n').slice(1)];
  const inner = raw.slice(1, -1);
  return style === 'single' ? inner.replaceAll("''", "'").split('\n') : inner.split('\n').map(withoutEscapes);
}

const countVisible = (text: string): number => text.replace(/\s+/g, '').length;

/** Folding and escapes change only white space, so counting the other characters lines the text up with the file. */
export function sourceTextOf(scalar: Scalar): SourceText {
  const { text, style, at } = scalar;
  const { file, line } = at;
  const parts = text.split('\n');
  if (style === 'literal') return { text, file, lines: parts.map((_, index) => line + 1 + index) };
  if (!scalar.raw.includes('\n')) return { text, file, lines: parts.map(() => line) };
  const counts = contentByLine(scalar).map(countVisible);
  let [row, used] = [0, 0];
  const lines = parts.map((part) => {
    while (row < counts.length - 1 && used >= counts[row]) used -= counts[row++];
    used += countVisible(part);
    return line + row;
  });
  return { text, file, lines };
}
