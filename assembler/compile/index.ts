import { dirname, resolve } from 'node:path';
import { type Checked, diagnosticOf, InputError } from '../../core/diagnostic.js';
import type { Program } from '../../core/program.js';
import { readBytes, readText } from '../../core/read-text.js';
import { type CodeSource, type SourceText, wholeFile } from '../../core/source.js';
import { NEAR_LIMIT } from '../elf/image.js';
import { type Binary, linkBinary, readBinary } from '../elf/index.js';
import { sourceName } from '../elf/symbols.js';
import type { GlobalLayout } from '../global-layout.js';
import { type Compilation, compile } from './compile.js';
import { parseFlags } from './flags.js';
import { languageOf } from './language.js';
import { findToolchain, type Language } from './toolchain.js';
import { warningsAboutGlobals } from './warnings.js';

const DEFAULT_FLAGS = '-O2';
/** With these, a compiler emits even the static and inline functions that nothing calls. */
const EMIT_EVERYTHING = { gcc: ['-O0', '-fkeep-inline-functions'], clang: ['-O0', '-femit-all-decls'] };

/** Source that, put after a function, makes the compiler emit it and keep to the standard calling convention. */
function keeper(name: string, language: Language): string {
  const external = language === 'c' ? `extern __typeof__(${name}) ${name};` : '';
  return `\n${external} __attribute__((used)) static __typeof__(&${name}) const asmspec_entry = &${name};`;
}

async function compileBinary(source: CodeSource, text: SourceText, language: Language): Promise<Binary> {
  const { at, origin = 0n } = source;
  const flags = parseFlags(source.cflags ?? DEFAULT_FLAGS, dirname(resolve(at.file)), at);
  const mode = source.mode ?? flags.mode ?? 64;
  if (flags.mode !== undefined && flags.mode !== mode) {
    throw new InputError('wrong-mode', `cflags has -m${flags.mode}, but the mode is ${mode}`, at);
  }
  if (mode === 64 && origin >= NEAR_LIMIT) flags.args.unshift('-fPIC');
  const toolchain = await findToolchain(source.compiler, language, at);
  const attempt = async (changes: Partial<Compilation>, entry: string | undefined): Promise<Binary> => {
    const object = await compile({ source: text, language, toolchain, flags, mode, at, ...changes });
    return readBinary(object, { ...source, entry }, text);
  };

  let found: Binary;
  try {
    found = await attempt({}, source.entry);
    if (!found.entry.local) return found;
  } catch (caught) {
    if (diagnosticOf(caught).code !== 'no-entry') throw caught;
    const args = [...flags.args, ...EMIT_EVERYTHING[toolchain.family], ...(language === 'c' ? ['-fgnu89-inline'] : [])];
    found = await attempt({ flags: { ...flags, args } }, source.entry);
  }
  const name = sourceName(found.entry.name);
  try {
    const kept = await attempt({ source: { ...text, text: text.text + keeper(name, language) } }, found.entry.name);
    return { ...kept, candidates: found.candidates };
  } catch (caught) {
    diagnosticOf(caught);
    const message = `the optimiser may change or remove "${name}", since nothing outside can call it`;
    throw new InputError('no-entry', message, at, 'remove "static" or "inline", or call it from a plain function');
  }
}

async function obtain(source: CodeSource): Promise<Binary> {
  const { body, at } = source;
  if (body.kind !== 'file') return compileBinary(source, body.source, body.kind === 'cpp' ? 'c++' : 'c');
  const language = languageOf(body.path);
  if (!language) return readBinary(readBytes(body.path, at), source);
  return compileBinary(source, wholeFile(readText(body.path, at).text, body.path), language);
}

/** The less freedom a side has in placing its globals, the earlier it is linked. */
function freedomOf({ file, text }: Binary): number {
  return text ? 2 : Number(file.kind === 'object');
}

/** Builds the C, C++ and ELF sides of one test. They compile at the same time, and link in a fixed order. */
export async function buildBinaries(
  sources: readonly CodeSource[],
  globals: GlobalLayout,
): Promise<Checked<Program>[]> {
  const results: Checked<Program>[] = [];
  const ready: { binary: Binary; index: number }[] = [];
  for (const [index, outcome] of (await Promise.allSettled(sources.map(obtain))).entries()) {
    if (outcome.status === 'fulfilled') ready.push({ binary: outcome.value, index });
    else results[index] = { diagnostics: [diagnosticOf(outcome.reason)] };
  }
  for (const { binary, index } of ready.sort((a, b) => freedomOf(a.binary) - freedomOf(b.binary))) {
    try {
      results[index] = { value: await linkBinary(binary, sources[index], globals), diagnostics: [] };
    } catch (caught) {
      results[index] = { diagnostics: [diagnosticOf(caught)] };
    }
  }
  const sides = ready.flatMap(({ binary, index }) => {
    const { value, diagnostics } = results[index];
    return value ? [{ binary, program: value, diagnostics, at: sources[index].at }] : [];
  });
  for (const side of sides) side.diagnostics.push(...warningsAboutGlobals(side, sides));
  return results;
}
