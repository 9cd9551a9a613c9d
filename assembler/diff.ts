// A unified diff of assembly or of a listing, as the two pieces of code that it holds.
import { InputError, type Position } from '../core/diagnostic.js';
import type { Program } from '../core/program.js';
import { reachFrom } from './text/link/reach.js';

export interface DiffSide {
  /** The lines of the other side and the headings are left blank, so that line numbers are those of the diff. */
  text: string;
  /** The numbers of the lines that only this side has. */
  changed: ReadonlySet<number>;
}

const HUNK = /^@@ -\d+(?:,(\d+))? \+\d+(?:,(\d+))? @@/;
const WHOLE = 'make it with "diff -U 100000 OLD NEW", or give the two files themselves';

/** The old code and the new. */
export function splitDiff(text: string, file: string): DiffSide[] {
  const lines = text.split('\n');
  const refuse = (message: string, index: number, hint: string = WHOLE): InputError =>
    new InputError('bad-diff', message, { file, line: index + 1 }, hint);
  const [start, second] = lines.flatMap((line, index) => (HUNK.test(line) ? index : []));
  if (start === undefined)
    throw refuse('this is not a unified diff', 0, `to compare two things, give both; for a diff, ${WHOLE}`);
  if (second !== undefined) throw refuse('this diff has several parts, and leaves out the code between them', second);
  const source = lines.slice(0, start).findIndex((line) => /^\+\+\+ \S+\.(c|cc|cpp|h|rs)(\s|$)/.test(line));
  if (source >= 0) throw refuse('this is not a diff of assembly', source, 'give the two files themselves');
  const left = (HUNK.exec(lines[start]) as RegExpExecArray).slice(1).map((count = '1') => Number(count));
  const sides = left.map(() => ({ lines: lines.map(() => ''), changed: new Set<number>() }));
  let index = start + 1;
  for (; left.some((count) => count > 0); index++) {
    // Editors take the space off an empty line of context.
    const mark = lines[index]?.[0] ?? (index < lines.length - 1 ? ' ' : undefined);
    if (mark === '\\') continue;
    const owners = { '-': [0], '+': [1], ' ': [0, 1] }[mark as string];
    if (!owners?.every((side) => left[side]-- > 0))
      throw refuse('the lines of this diff do not match the counts in its heading', Math.min(index, lines.length - 1));
    for (const side of owners) sides[side].lines[index] = lines[index].slice(1);
    if (owners.length === 1) sides[owners[0]].changed.add(index + 1);
  }
  const end = lines.findIndex((line, at) => at >= index && line === '-- ');
  const extra = lines.findIndex((line, at) => at >= index && (end < 0 || at < end) && /^[-+ ]\s*\S/.test(line));
  if (extra >= 0) throw refuse('this line is not within the counts in the heading of the diff', extra);
  return sides.map(({ lines, changed }) => ({ text: lines.join('\n'), changed }));
}

/** The first changed instruction that control cannot come to from `entry`. Padding does not count. */
export function unreachedChange(program: Program, entry: bigint, { changed }: DiffSide): Position | undefined {
  const { reached, isOpen } = reachFrom(program, entry);
  const starts = [...program.symbols]
    .filter(([name]) => !/^(\.|\$?L[A-Z]*\d)/.test(name))
    .map(([, address]) => address);
  // A jump through a table may lead anywhere in its own function.
  const isWithin = (address: bigint): boolean =>
    address >= entry && !starts.some((start) => start > entry && start <= address);
  return program.lines.find(
    ({ address, at, text }) =>
      changed.has(at.line) &&
      !reached.has(address) &&
      !(isOpen && isWithin(address)) &&
      !/\b(nop[wl]?|int3)\b|^xchg +%?ax, ?%?ax/.test(text),
  )?.at;
}
