// An assembler's errors and warnings, at the lines of the spec or file that caused them.
import { isAbsolute, relative } from 'node:path';
import type { Diagnostic, Position } from '../../core/diagnostic.js';
import { SOURCE_NAME } from '../tools/confined.js';

const MESSAGE = /^(?:(.+?):(\d+):(?:\d+:)?|[^\s:]+:)\s*(fatal error|fatal|error|warning): (.*)$/i;
const OWN_LINE = new RegExp(`${SOURCE_NAME}:(\\d+)`);
const LONGEST_MESSAGE = 500;
const MOST_MESSAGES = 10;

export function shownPath(path: string): string {
  const way = isAbsolute(path) ? relative('.', path) : path;
  return way.startsWith('..') ? path : way;
}

/** `positions` has the place of each line of the tool's input. */
export function diagnosticsIn(
  messages: string,
  tool: string,
  positions: readonly Position[],
  at: Position,
): Diagnostic[] {
  const lines = messages.split('\n');
  const found = lines.flatMap((text, index): Diagnostic | [] => {
    const [, file, line, kind, cause] = MESSAGE.exec(text) ?? [];
    if (!kind) return [];
    // Within a macro or an included file, the notes that follow say which line led there.
    const next = lines.findIndex((other, at) => at > index && MESSAGE.test(other));
    const own = OWN_LINE.exec(lines.slice(index, next < 0 ? undefined : next).join('\n'))?.[1];
    const place = file && file !== SOURCE_NAME && file[0] !== '<' ? `${shownPath(file)}:${line}: ` : '';
    const severity = /warning/i.test(kind) ? 'warning' : 'error';
    const message = `${tool}: ${place}${cause.slice(0, LONGEST_MESSAGE)}`;
    const isMissing = /unable to open include|No such file|file not found|can't open/i.test(cause);
    const hint = isMissing ? { hint: 'add its folder to "asflags" with -I' } : {};
    return { severity, code: `assembler-${severity}`, message, at: positions[Number(own) - 1] ?? at, ...hint };
  });
  const distinct = new Map(found.map((each) => [`${each.at.line} ${each.message}`, each]));
  const errors = [...distinct.values()].filter(({ severity }) => severity === 'error');
  return (errors.length > 0 ? errors : [...distinct.values()]).slice(0, MOST_MESSAGES);
}

/** The errors of a run that failed, even if it gave none in the usual form. */
export function errorsIn(messages: string, tool: string, positions: readonly Position[], at: Position): Diagnostic[] {
  const errors = diagnosticsIn(messages, tool, positions, at).filter(({ severity }) => severity === 'error');
  const last = messages.trim().split('\n').at(-1) || 'it gave no reason';
  const message = `${tool} failed: ${last.slice(0, LONGEST_MESSAGE)}`;
  return errors.length > 0 ? errors : [{ severity: 'error', code: 'assembler-error', message, at }];
}
