// Turns each file of a side into machine code, and finds the function to run among them.
import { dirname, resolve } from 'node:path';
import { diagnosticOf, InputError } from '../../core/diagnostic.js';
import { readBytes, readText } from '../../core/read-text.js';
import { type CodeSource, type SourceText, wholeFile } from '../../core/source.js';
import { probeCalling } from '../calling.js';
import { ElfFile } from '../elf/file.js';
import { NEAR_LIMIT } from '../elf/image.js';
import { type Binary, readBinary, readMembers } from '../elf/index.js';
import type { Member } from '../elf/inputs.js';
import { sourceName } from '../elf/symbols.js';
import { NASM_MARK, readMarks } from '../source/marks.js';
import { type Compilation, compile } from './compile.js';
import { declarationOf } from './declarations.js';
import { parseFlags } from './flags.js';
import { isBinaryFile, isRust, languageOf, pathsOf } from './language.js';
import { compileRust, conventionProblem, demotePrivate } from './rust.js';
import { findToolchain, type Language } from './toolchain.js';

const DEFAULT_FLAGS = '-O2';
/** With these, a compiler emits even the static and inline functions that nothing calls. */
const EMIT_EVERYTHING = { gcc: ['-O0', '-fkeep-inline-functions'], clang: ['-O0', '-femit-all-decls'] };

/** What came of one file. */
interface Unit {
  members: Member[];
  /** For C and C++. */
  compilation?: Compilation;
}

function unitOf(object: Uint8Array, text: SourceText, { at }: Pick<CodeSource, 'at'>): Unit {
  return { members: readMembers(object, text.file === at.file ? "the compiler's output" : text.file, at, text) };
}

async function build(compilation: Compilation): Promise<Unit> {
  return { ...unitOf(await compile(compilation), compilation.source, compilation), compilation };
}

async function compileUnit(source: CodeSource, text: SourceText, language: Language): Promise<Unit> {
  const { at, origin = 0n } = source;
  const flags = parseFlags(source.cflags ?? DEFAULT_FLAGS, dirname(resolve(at.file)), at);
  const mode = source.mode ?? flags.mode ?? 64;
  if (flags.mode !== undefined && flags.mode !== mode) {
    throw new InputError('wrong-mode', `cflags has -m${flags.mode}, but the mode is ${mode}`, at);
  }
  if (mode === 64 && origin >= NEAR_LIMIT) flags.args.unshift('-fPIC');
  const toolchain = await findToolchain(source.compiler, language, at);
  return build({ source: text, language, toolchain, flags, mode, at });
}

async function rustUnit(source: CodeSource, text: SourceText): Promise<Unit> {
  const unit = unitOf(await compileRust(text, source), text, source);
  demotePrivate(unit.members[0].file.symbols, text);
  return unit;
}

async function assembledUnit(path: string, source: CodeSource): Promise<Unit> {
  const { object, lines } = await (await import('../source/installed.js')).assembleFile(path, source);
  const file = new ElfFile(object);
  const marks = readMarks(file);
  // A symbol with no name is passed over, and relocations keep their indexes.
  for (const symbol of file.symbols) if (NASM_MARK.test(symbol.name)) symbol.name = '';
  const lineAt: Member['lineAt'] = (section, address) =>
    lines[marks.get(section)?.get(address - section.address) ?? -1]?.at;
  return { members: [{ name: path, file, optional: false, lineAt }] };
}

async function unitOfFile(path: string, source: CodeSource): Promise<Unit> {
  const { at } = source;
  const language = languageOf(path);
  if (!language && isBinaryFile(path)) return { members: readMembers(readBytes(path, at), path, at) };
  if (!language && !isRust(path)) return assembledUnit(path, source);
  const text = wholeFile(readText(path, at).text, path);
  if (language) return compileUnit(source, text, language);
  // Where a list has both, `cflags` is for the C.
  const cflags = pathsOf(source).some(languageOf) ? undefined : source.cflags;
  return rustUnit({ ...source, cflags }, text);
}

async function unitsOf(source: CodeSource): Promise<Unit[]> {
  const { body } = source;
  if (body.kind === 'rust') return [await rustUnit(source, body.source)];
  if (body.kind !== 'file') return [await compileUnit(source, body.source, body.kind === 'cpp' ? 'c++' : 'c')];
  const outcomes = await Promise.allSettled(pathsOf(source).map((path) => unitOfFile(path, source)));
  return outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}

function withEverything(unit: Unit): Promise<Unit> | Unit {
  if (!unit.compilation) return unit;
  const { flags, toolchain, language } = unit.compilation;
  const args = [...flags.args, ...EMIT_EVERYTHING[toolchain.family], ...(language === 'c' ? ['-fgnu89-inline'] : [])];
  return build({ ...unit.compilation, flags: { ...flags, args } });
}

/** With source that makes the compiler emit a function, and keep to the standard calling convention for it. */
function keeping(name: string, compilation: Compilation): Promise<Unit> {
  const { source, language } = compilation;
  const external = language === 'c' ? `extern __typeof__(${name}) ${name};` : '';
  const keeper = `\n${external} __attribute__((used)) static __typeof__(&${name}) const asmspec_entry = &${name};`;
  return build({ ...compilation, source: { ...source, text: source.text + keeper } });
}

interface Obtained extends Binary {
  /** What made the entry function, if it is C or C++. */
  compilation?: Compilation;
}

async function findFunction(units: Unit[], source: CodeSource): Promise<Obtained> {
  const read = (built: Unit[], entry: string | undefined): Obtained & { index: number } => {
    const binary = readBinary(
      built.flatMap(({ members }) => members),
      { ...source, entry },
    );
    const { file } = binary.file.memberOf(binary.entry);
    const index = built.findIndex(({ members }) => members.some((member) => member.file === file));
    return { ...binary, index, compilation: built[index].compilation };
  };
  let found: ReturnType<typeof read>;
  try {
    found = read(units, source.entry);
    if (!found.entry.local || !found.compilation) return found;
  } catch (caught) {
    if (diagnosticOf(caught).code !== 'no-entry') throw caught;
    found = read(await Promise.all(units.map(withEverything)), source.entry);
  }
  const name = sourceName(found.entry.name);
  try {
    const kept = await keeping(name, units[found.index].compilation as Compilation);
    return {
      ...read(units.with(found.index, kept), found.entry.name),
      candidates: found.candidates,
      isGuess: found.isGuess,
    };
  } catch (caught) {
    diagnosticOf(caught);
    const message = `the optimiser may change or remove "${name}", since nothing outside can call it`;
    throw new InputError(
      'no-entry',
      message,
      source.at,
      'remove "static" or "inline", or call it from a plain function',
    );
  }
}

export async function obtain(source: CodeSource): Promise<Binary> {
  const units = await unitsOf(source);
  const { compilation, ...binary } = await findFunction(units, source);
  // The entry's file may have been built again.
  const compilationOf = ({ file }: Member): Compilation | undefined =>
    file === binary.file.memberOf(binary.entry).file
      ? compilation
      : units.find(({ members }) => members[0].file === file)?.compilation;
  const isFromRust = binary.text !== undefined && !compilation;
  return {
    ...binary,
    calling: compilation && (await probeCalling(compilation, binary)),
    signatureProblem: isFromRust ? conventionProblem(binary) : undefined,
    declarationOf: (symbol) => declarationOf(symbol, binary, compilationOf),
  };
}
