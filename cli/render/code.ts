// Listings and traces.
import type { CodeLine, CodeView, Shown, Trace } from '../../runner/results/results.js';
import type { View } from './diagnostic.js';
import { counted, indent, paragraphs, type TableCell, table, visible } from './text.js';

const MOST_LINES = 40;

/** A decimal as long as an address would only crowd a trace. */
export function showValue({ text, reading }: Shown): string {
  const short = reading?.replace(/^\d{11,}(, or |$)/, '');
  return short ? `${text} (${short})` : text;
}

export function tidy(instruction: string): string {
  return instruction.trim().replace(/\s+/g, ' ');
}

/** A long listing is cut down to the part around `focus`, or else to that from the entry on. */
function listing({ lines, entry }: CodeView, focus: number = -1): (CodeLine | string)[] {
  if (lines.length <= MOST_LINES + 2) return lines;
  const first = focus < 0 ? lines.findIndex(({ address }) => address === entry) : focus - MOST_LINES / 2;
  const from = Math.max(0, Math.min(first, focus < 0 ? lines.length : lines.length - MOST_LINES));
  const gap = (count: number): string[] => (count > 0 ? [`... ${counted(count, 'more instruction')}`] : []);
  return [...gap(from), ...lines.slice(from, from + MOST_LINES), ...gap(lines.length - from - MOST_LINES)];
}

/** A disassembly shows the end of each address, since its jumps go to addresses. */
function lineText(line: CodeLine | string, { compiled }: CodeView): string {
  if (typeof line === 'string') return line;
  return (compiled ? `${line.address.slice(2).padStart(4, '0').slice(-4)}  ` : '') + tidy(line.text);
}

/** `remarks` are by address. */
export function renderCode(code: CodeView, remarks: ReadonlyMap<string, string>, { colours }: View): string[] {
  const focus = code.lines.findIndex(({ address }) => remarks.has(address));
  const rows = listing(code, focus).map((line): TableCell[] => {
    const remark = typeof line === 'string' ? undefined : remarks.get(line.address);
    return remark
      ? [
          [lineText(line, code), colours.bold],
          [`← ${remark}`, colours.red],
        ]
      : [lineText(line, code)];
  });
  return table(rows);
}

/** Next to each other when they fit, and otherwise one under the other. */
export function renderSides(sides: readonly CodeView[], { colours, columns }: View): string[] {
  const texts = sides.map((side): TableCell[] => [
    [side.name, colours.bold],
    ...listing(side).map((line) => lineText(line, side)),
  ]);
  const widthOf = (cells: TableCell[]): number => Math.max(...cells.map((cell) => [cell].flat()[0].length));
  if (texts.reduce((sum, cells) => sum + widthOf(cells) + 5, 0) > columns) {
    return paragraphs(
      ...texts.map(([title, ...lines]) => [...table([[title]]), ...indent(table(lines.map((line) => [line])))]),
    );
  }
  const height = Math.max(...texts.map(({ length }) => length));
  const rows = Array.from({ length: height }, (_, row) => texts.map((cells) => cells[row] ?? ''));
  return table(rows, colours.dim('  │  '));
}

/** `zmm0 zmm1 zmm2 zmm3` as `zmm0-zmm3`. */
export function inRanges(names: readonly string[]): string {
  const runs: string[][] = [];
  for (const name of names) {
    const run = runs.at(-1);
    if (run?.at(-1)?.replace(/\d+$/, (number) => String(Number(number) + 1)) === name) run.push(name);
    else runs.push([name]);
  }
  return runs.map((run) => (run.length > 3 ? `${run[0]}-${run.at(-1)}` : run.join(' '))).join(' ');
}

/** One line an instruction, with what it changed and what it left undefined. */
export function renderTrace({ steps }: Trace, { colours }: View): string[] {
  const instructions = table(steps.map(({ address, text }) => [[address, colours.dim], tidy(text), '|']));
  return steps.map(({ changes }, index) => {
    const lost = changes.filter(
      (change) => change.undefined && !/[1-9a-f]/.test(change.value.text.replace('undefined', '')),
    );
    const set = changes
      .filter((change) => !lost.includes(change))
      .map(({ location, value }) => `${colours.cyan(visible(location))}=${visible(showValue(value))}`);
    const names = inRanges(lost.map(({ location }) => visible(location)));
    const parts = [...set, ...(names ? [colours.yellow(`undefined: ${names}`)] : [])];
    return (instructions[index].slice(0, -1) + parts.join('  ')).trimEnd();
  });
}
