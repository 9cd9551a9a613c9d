import { type Checked, type Diagnostic, diagnosticOf } from '../../core/diagnostic.js';
import { merged } from '../../core/merged.js';
import type { Program } from '../../core/program.js';
import { type CodeSource, type Mode, positionOf, type SourceText, wholeFile } from '../../core/source.js';
import { isKeystoneAwaited, loadKeystone } from './encode/keystone.js';
import { type LinkOptions, link } from './link/index.js';
import { addSupplied, helperText, isBuiltForWindows, isForWindows } from './link/supplied.js';
import { listingFormat, readListing } from './listings/index.js';
import { readPasted } from './pasted/index.js';
import { unreadFormat } from './pasted/unread.js';
import { declaredMode, detectDialect, dialectOf, looks32Bit, looksCompiled } from './source/detect.js';
import { finishSource, warnOfBareHex, warnOfNarrowStack } from './source/finish.js';
import { type Line, linesOf, splitStatements } from './source/lines.js';
import { markNames } from './source/names.js';
import { SourceReader } from './source/reader.js';
import { Scope } from './source/scope.js';

export type TextOptions = Partial<
  Pick<CodeSource, 'at' | 'mode' | 'syntax' | 'abi' | 'entry' | 'signatureName' | 'origin'>
> &
  Pick<LinkOptions, 'globals' | 'standIns'>;

function readSource(lines: Line[], options: TextOptions, isToolOutput: boolean): Scope {
  const compiled = isToolOutput || looksCompiled(lines);
  const declared = declaredMode(lines, options.mode);
  const mode = declared ?? (compiled && looks32Bit(lines.map(({ text }) => text)) ? 32 : 64);
  const scope = new Scope(dialectOf(lines, options.syntax), mode, lines[0].at);
  scope.compiled = compiled;
  scope.isGnu =
    scope.dialect === 'att' || (scope.dialect === 'intel' && (!options.syntax || detectDialect(lines) === 'intel'));
  scope.isModeGuessed = !declared && mode === 32;
  new SourceReader(scope).read(splitStatements(markNames(lines), scope.dialect));
  if (!hasErrors(scope.diagnostics)) finishSource(scope);
  if (!options.syntax && !isToolOutput) warnOfBareHex(lines, scope);
  if (!declared && mode === 64) warnOfNarrowStack(scope);
  return scope;
}

function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === 'error');
}

function helperOf(name: string, mode: Mode, windows: boolean): ReturnType<LinkOptions['helper']> {
  const text = helperText(name, mode, windows);
  if (text === undefined) return undefined;
  return (origin) => build(wholeFile(text, name), { mode, origin, syntax: 'intel' }).value as Program;
}

/** Links statements that have been read without an error. `isForWindows` settles how helpers take their arguments. */
export function linkScope(scope: Scope, options: TextOptions, isForWindows: boolean): Program {
  addSupplied(scope);
  const { mode } = scope;
  const { at = scope.statements[0]?.at ?? scope.at } = options;
  const helper: LinkOptions['helper'] = (name) => helperOf(name, mode, isForWindows);
  return link(scope, merged(options, { mode, at, helper }), scope.diagnostics);
}

function build(source: SourceText, options: TextOptions): Checked<Program> {
  let diagnostics: Diagnostic[] = [];
  try {
    const pasted = readPasted(linesOf(source));
    const { lines } = pasted;
    const format = listingFormat(lines);
    const scope = format
      ? readListing(lines, format, options)
      : readSource(lines, { ...options, mode: options.mode ?? pasted.mode }, pasted.isToolOutput);
    diagnostics = scope.diagnostics;
    if (hasErrors(diagnostics)) return { diagnostics };
    const windows = options.abi ? options.abi === 'ms' : pasted.isForWindows || isForWindows(lines, format, scope);
    const value = linkScope(scope, { at: positionOf(source, 0), ...options }, windows);
    if (format) value.omitsData = true;
    if (pasted.isForWindows || isBuiltForWindows(lines, format, scope)) value.builtForWindows = true;
    if (scope.isModeGuessed) value.guessedMode = true;
    return { value, diagnostics };
  } catch (caught) {
    return { diagnostics: [...diagnostics, diagnosticOf(caught)] };
  }
}

/** Keystone is slow to load, and is not needed for instructions that it has assembled on an earlier run. */
export async function withKeystone<T>(assemble: () => T): Promise<T> {
  const result = assemble();
  if (!isKeystoneAwaited()) return result;
  await loadKeystone();
  return assemble();
}

/** Whether the lines are a tool's output in a notation that no assembler reads. */
export function isPastedOutput(lines: Line[]): boolean {
  try {
    const pasted = readPasted(lines);
    return pasted.isToolOutput || listingFormat(pasted.lines) !== undefined;
  } catch (caught) {
    diagnosticOf(caught);
    return true;
  }
}

/** Assembles source or a listing. Bad input gives diagnostics, and never an exception. */
export async function assembleText(source: SourceText, options: TextOptions = {}): Promise<Checked<Program>> {
  const built = await withKeystone(() => build(source, options));
  const unread = built.value ? undefined : unreadFormat(linesOf(source));
  return unread ? { diagnostics: [unread.diagnostic] } : built;
}
