// Real source goes to the installed assembler, and snippets and listings to our own reader. Each stands in for the other.
import type { Checked } from '../../core/diagnostic.js';
import { merged } from '../../core/merged.js';
import type { Program } from '../../core/program.js';
import type { CodeSource, SourceText } from '../../core/source.js';
import { assembleText, isPastedOutput, type TextOptions } from '../text/index.js';
import { linesOf } from '../text/source/lines.js';
import { familyOf, isRealSource } from './language.js';
import type { Linked } from './link.js';

/** The tool cannot be run here, which says nothing about the code. */
const NO_TOOL = /^(missing-(assembler|compiler)|unconfined-tool)$/;
/** Our reader lacks something, which says nothing about the code either. */
const BEYOND_READER = /^(unsupported-directive|file-directive)$/;

function hasCode({ diagnostics }: Checked<Program>, pattern: RegExp): boolean {
  return diagnostics.some(({ severity, code }) => severity === 'error' && pattern.test(code));
}

function plain({ value, diagnostics }: Linked): Checked<Program> {
  return { value, diagnostics };
}

/** A test's `asflags` reach all its sides, and mean nothing to a snippet that uses no name from them. */
function isAskedFor({ text }: SourceText, { assembler, asflags, body }: CodeSource, isReal: boolean): boolean {
  if (assembler !== undefined || asflags === undefined) return assembler !== undefined;
  const names: string[] = asflags.match(/(?<=-[Dd]\s*|defsym[=,\s])\w+/g) ?? [];
  return (
    isReal ||
    body.kind === 'file' ||
    /(^|\s)-(P|-?include)/.test(asflags) ||
    text.split(/\W+/).some((word) => names.includes(word))
  );
}

/** Builds the texts of one side, which are several only when they are files. */
export async function assembleSource(
  texts: readonly SourceText[],
  source: CodeSource,
  shared: TextOptions,
): Promise<Checked<Program>> {
  const options = merged(source, shared);
  const [text] = texts;
  const own = (): Promise<Checked<Program>> => assembleText(text, options);
  const installed = async (): Promise<Linked> =>
    (await import('./installed.js')).assembleInstalled(texts, source, options);
  if (texts.length > 1) return plain(await installed());
  const lines = linesOf(text);
  const family = source.assembler === 'builtin' ? undefined : familyOf(lines, text, source);
  if (!family) return own();
  const isReal = isRealSource(lines, text, family, source);
  const isAsked = isAskedFor(text, source, isReal);
  const isPasted = (isReal || isAsked) && isPastedOutput(lines);
  if (isAsked && !isPasted) return plain(await installed());

  if (isPasted || !isReal) {
    const read = await own();
    const built = hasCode(read, isReal ? /./ : BEYOND_READER) ? await installed() : undefined;
    return built?.value && !built.needsOwnLayout ? plain(built) : read;
  }
  const built = await installed();
  if (built.value && !built.needsOwnLayout) return plain(built);
  const read = await own();
  if (read.value || hasCode(read, /^(unread-format|data-in-code)$/)) return read;
  if (built.value || !hasCode(built, NO_TOOL)) return plain(built);
  return hasCode(read, BEYOND_READER) ? { diagnostics: [...built.diagnostics, ...read.diagnostics] } : read;
}
