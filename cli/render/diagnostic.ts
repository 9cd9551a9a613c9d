// The one renderer for a problem at a place in a user's file.
import type { Diagnostic, Position } from '../../core/diagnostic.js';
import { readText } from '../../core/read-text.js';
import { kindOfPath } from '../../runner/files/discover.js';
import { type Colours, type Paint, visible, visibleLines } from './text.js';

const CONTEXT_LINES = 2;
const WIDEST_LINE = 140;

/** The text that positions refer to. Failures come file by file, so only the last few files are kept. */
export class Sources {
  private readonly files = new Map<string, string[] | undefined>();

  constructor(private readonly inline: ReadonlyMap<string, string> = new Map()) {}

  lines(file: string): string[] | undefined {
    if (!this.files.has(file)) {
      if (this.files.size > 8) this.files.clear();
      this.files.set(file, (this.inline.get(file) ?? this.read(file))?.split('\n'));
    }
    return this.files.get(file);
  }

  private read(file: string): string | undefined {
    try {
      return kindOfPath(file) === 'file' ? readText(file).text : undefined;
    } catch {
      // A binary or unreadable file has no frame.
      return undefined;
    }
  }
}

/** How output is to look. */
export interface View {
  colours: Colours;
  sources: Sources;
  columns: number;
}

export function place({ file, line, column }: Position): string {
  return visible(`${file}:${line}${column ? `:${column}` : ''}`);
}

function frame(at: Position, { colours, sources }: View, paint: Paint): string[] {
  const lines = sources.lines(at.file);
  const marked = lines?.[at.line - 1];
  if (!lines || marked === undefined) return [];
  const start = at.column ? at.column - 1 : Math.max(0, marked.search(/\S/));
  const from = start < WIDEST_LINE - 20 ? 0 : start - 40;
  const clip = (text: string): string =>
    (from > 0 ? '...' : '') +
    visible(text.slice(from, from + WIDEST_LINE)) +
    (text.length > from + WIDEST_LINE ? '...' : '');
  const last = Math.min(at.line + CONTEXT_LINES - 1, Math.max(at.line, lines.length - (lines.at(-1) ? 0 : 1)));
  const gutter = (label: string): string => colours.dim(`${label.padStart(String(last).length + 3)} |`);
  const drawn: string[] = [];
  for (let line = Math.max(1, at.line - CONTEXT_LINES); line <= last; line++) {
    drawn.push(`${gutter(String(line))} ${clip(lines[line - 1])}`.trimEnd());
    if (line !== at.line) continue;
    const end = Math.min(at.length ? start + at.length : marked.trimEnd().length, from + WIDEST_LINE);
    const carets = '^'.repeat(Math.max(1, visible(marked.slice(start, end)).length));
    drawn.push(`${gutter('')} ${' '.repeat(clip(marked.slice(0, start)).length)}${paint(carets)}`);
  }
  return drawn;
}

/** The place, and the lines around it with the spot underlined. */
export function codeFrame(at: Position, view: View, paint: Paint = view.colours.red): string[] {
  return [view.colours.cyan(` ❯ ${place(at)}`), ...frame(at, view, paint)];
}

export function renderDiagnostic({ severity, message, hint, at }: Diagnostic, view: View): string[] {
  const { colours } = view;
  const paint = severity === 'error' ? colours.red : colours.yellow;
  const [first, ...rest] = visibleLines(message);
  return [
    `${paint(colours.bold(`${severity}:`))} ${first}`,
    ...rest.map((line) => `  ${line}`),
    ...codeFrame(at, view, paint),
    ...(hint ? [`${colours.green('hint:')} ${visible(hint)}`] : []),
  ];
}
