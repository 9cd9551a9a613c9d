import { InputError, type Position } from '../../core/diagnostic.js';
import { positionOf, type SourceText } from '../../core/source.js';
import { SOURCE_NAME } from '../tools/confined.js';

const ERROR = /^(?:(.+?):(\d+):(?:\d+:)? |[^\s:]+: )?(?:fatal )?error: (.*)$/im;
const LONGEST_MESSAGE = 500;

/** The first error, at the line of the spec or header that caused it. */
export function compileError(messages: string, compiler: string, source: SourceText, at: Position): InputError {
  const error = ERROR.exec(messages);
  if (!error) {
    const last = messages.trim().split('\n').at(-1) || 'it gave no reason';
    return new InputError('compile-error', `${compiler} failed: ${last.slice(0, LONGEST_MESSAGE)}`, at);
  }
  const [, file, line, cause] = error;
  // For an error inside a header, gcc names the line that led to it beforehand, and clang in a note afterwards.
  const mentions = (text: string): string[] => text.match(new RegExp(`(?<=${SOURCE_NAME}:)\\d+`, 'g')) ?? [];
  const after = messages.slice(error.index + error[0].length).split(/error: /)[0];
  const leadingLine = mentions(after.replace(/.*$/, ''))[0] ?? mentions(messages.slice(0, error.index)).at(-1);
  const ownLine = file === SOURCE_NAME ? line : leadingLine;
  const place = file && !file.startsWith(SOURCE_NAME) && !file.startsWith('<') ? `${file}:${line}: ` : '';
  const message = `${compiler}: ${place}${cause.slice(0, LONGEST_MESSAGE)}`;
  return new InputError('compile-error', message, ownLine ? positionOf(source, Number(ownLine) - 1) : at);
}
