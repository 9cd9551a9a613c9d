import { type Checked, diagnosticOf } from '../core/diagnostic.js';
import type { Program } from '../core/program.js';
import { readText } from '../core/read-text.js';
import { type CodeSource, wholeFile } from '../core/source.js';
import { assembleBytes } from './bytes.js';
import { isCompiled } from './compile/language.js';
import { GlobalLayout } from './global-layout.js';
import { assembleSource } from './source/index.js';
import type { TextOptions } from './text/index.js';

async function assembleSide(source: CodeSource, shared: TextOptions): Promise<Checked<Program>> {
  const { body } = source;
  try {
    if (body.kind === 'bytes') return { value: assembleBytes(body.source, source), diagnostics: [] };
    if (body.kind !== 'file') return await assembleSource([body.source], source, shared);
    const paths = [body.path, ...(body.others ?? [])];
    const texts = paths.map((path) => wholeFile(readText(path, source.at).text, path));
    const { withoutOutsideText } = await import('./tools/quoting.js');
    return withoutOutsideText(await assembleSource(texts, source, shared), paths, source);
  } catch (caught) {
    return { diagnostics: [diagnosticOf(caught)] };
  }
}

/** Builds all the sides of one test, so that they agree on the addresses of the variables that they share. */
export async function assemble(sources: readonly CodeSource[]): Promise<Checked<Program>[]> {
  const globals = new GlobalLayout();
  const shared: TextOptions = { globals, standIns: new Map() };
  // Compiled sides come first, since they say which variables there are.
  const compiled = sources.filter(isCompiled);
  const built = compiled.length > 0 ? await (await import('./compile/index.js')).buildBinaries(compiled, globals) : [];
  const programs: Checked<Program>[] = [];
  for (const source of sources) programs.push(built[compiled.indexOf(source)] ?? (await assembleSide(source, shared)));
  return programs;
}
