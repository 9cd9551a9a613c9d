// Builds a side with the installed assembler.
import { type Diagnostic, diagnosticOf, InputError } from '../../core/diagnostic.js';
import { readText } from '../../core/read-text.js';
import { type CodeSource, type SourceText, wholeFile } from '../../core/source.js';
import { type TextOptions, withKeystone } from '../text/index.js';
import { linesOf } from '../text/source/lines.js';
import { type Family, familyOf } from './language.js';
import { type Linked, linkAssembled } from './link.js';
import { type Assembled, runAssembler } from './run.js';

function requiredFamily(text: SourceText, source: CodeSource): Family {
  const { assembler, asflags = '', at } = source;
  const family = assembler === 'builtin' ? undefined : familyOf(linesOf(text), text, { ...source, asflags });
  if (family) return family;
  const message = `only source for as, clang, nasm or yasm can take asflags or be linked with other files`;
  throw new InputError('bad-assembler', message, at, 'build it yourself, and give the object as "file"');
}

export async function assembleInstalled(
  texts: readonly SourceText[],
  source: CodeSource,
  options: TextOptions,
): Promise<Linked> {
  const [assembled, diagnostics]: [Assembled[], Diagnostic[]] = [[], []];
  const runs = texts.map(async (text) => runAssembler(text, requiredFamily(text, source), source));
  for (const run of await Promise.allSettled(runs)) {
    diagnostics.push(...(run.status === 'fulfilled' ? run.value.diagnostics : [diagnosticOf(run.reason)]));
    if (run.status === 'fulfilled' && run.value.value) assembled.push(run.value.value);
  }
  if (assembled.length < texts.length) return { diagnostics, needsOwnLayout: false };
  return withKeystone(() => linkAssembled(assembled, options, diagnostics));
}

/** The ELF object for a file of assembly that is linked with files of other kinds. */
export async function assembleFile(path: string, source: CodeSource): Promise<Assembled> {
  const text = wholeFile(readText(path, source.at).text, path);
  const { value, diagnostics } = await runAssembler(text, requiredFamily(text, source), source);
  if (value) return value;
  const [{ code, message, at, hint }] = diagnostics;
  throw new InputError(code, message, at, hint);
}
