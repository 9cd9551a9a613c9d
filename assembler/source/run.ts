// Gives source to the installed assembler.
import { dirname, resolve, sep } from 'node:path';
import { type Checked, InputError, type Position } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import type { CodeSource, Mode, SourceText } from '../../core/source.js';
import { declaredMode, detectDialect } from '../text/source/detect.js';
import { type Line, linesOf } from '../text/source/lines.js';
import { OUTPUT_NAME, runConfined, SOURCE_NAME, type ToolJob, type ToolOutcome } from '../tools/confined.js';
import { findOnPath } from '../tools/run-tool.js';
import { type AssemblerFlags, parseAssemblerFlags } from './flags.js';
import { type Family, usesCPreprocessor } from './language.js';
import { withMarks } from './marks.js';
import { diagnosticsIn, errorsIn } from './messages.js';
import { preprocess } from './preprocess.js';

export interface Assembled {
  object: Uint8Array;
  family: Family;
  /** What the tool was given. Its marks are indices into these. */
  lines: Line[];
}

type Tool = ToolJob['tool'];

/** Elsewhere, `as` makes objects for another system. */
const IS_AS_FOR_ELF = process.arch === 'x64' && process.platform !== 'darwin' && process.platform !== 'win32';

/** Its preprocessor is slow, and video codecs lean on it hard. */
const NASM_SECONDS = 3 * LIMITS.compileSeconds;

function findAssembler(family: Family, { assembler, at }: CodeSource): Tool {
  const usual = family === 'nasm' ? ['nasm', 'yasm'] : IS_AS_FOR_ELF ? ['as', 'clang'] : ['clang'];
  const names = assembler ? [assembler] : usual;
  for (const name of names) {
    const path = findOnPath(name);
    if (path) return { name, path };
  }
  const hint = `install it, for example with "sudo apt install ${names[0] === 'as' ? 'binutils' : names[0]}"`;
  throw new InputError(
    'missing-assembler',
    `this source needs ${names.join(' or ')}, which is not installed`,
    at,
    hint,
  );
}

function argumentsFor({ name }: Tool, flags: AssemblerFlags, mode: Mode, isPreprocessed: boolean): string[] {
  const { includeFolders, definitions, preincludes, others } = flags;
  const files = ['-o', OUTPUT_NAME, SOURCE_NAME];
  const folders = includeFolders.map((folder) => `-I${folder}${sep}`);
  const symbols = flags.symbols.map((symbol) => symbol.replace(/^[^=]*$/, '$&=1'));
  if (name === 'nasm' || name === 'yasm') {
    const given = [
      ...definitions,
      ...symbols.map((symbol) => `-D${symbol}`),
      ...preincludes.map((file) => `-P${file}`),
    ];
    return ['-f', `elf${mode}`, ...folders, ...given, ...others.flatMap((flag) => flag.split(/(?<=fix)=/)), ...files];
  }
  // With no preprocessor, a name that -D gives a number is a symbol.
  if (!isPreprocessed)
    symbols.push(...definitions.flatMap((flag) => (flag[1] === 'D' ? flag.slice(2).replace(/^[^=]*$/, '$&=1') : [])));
  if (name === 'as')
    return [`--${mode}`, ...folders, ...symbols.map((symbol) => `--defsym=${symbol}`), ...others, ...files];
  const defined = symbols.flatMap((symbol) => ['-Xassembler', '-defsym', '-Xassembler', symbol]);
  return [
    '--target=x86_64-linux-gnu',
    `-m${mode}`,
    ...folders,
    ...defined,
    ...others,
    '-c',
    '-x',
    'assembler',
    ...files,
  ];
}

function modeOf(lines: readonly Line[], flags: AssemblerFlags, { mode, at }: CodeSource): Mode {
  if (mode && flags.mode && mode !== flags.mode)
    throw new InputError('wrong-mode', `asflags asks for ${flags.mode}-bit code, but the mode is ${mode}`, at);
  // Conditions may choose between several directives.
  const isConditional = lines.some(({ text }) => /^[%.#]\s*if/.test(text));
  if (!isConditional) return declaredMode(lines, mode ?? flags.mode) ?? 64;
  const declared = new Set(lines.map((line) => declaredMode([line], undefined)));
  return mode ?? flags.mode ?? (declared.has(32) && !declared.has(64) ? 32 : 64);
}

/** People leave out `.intel_syntax`, and then use `;` for comments. What an included file holds cannot be told. */
function withSyntax(lines: Line[], { syntax }: CodeSource, isPreprocessed: boolean): Line[] {
  const trimmed = lines.map((line) => ({ ...line, text: line.text.trim() }));
  const has = (pattern: RegExp): boolean => trimmed.some(({ text }) => pattern.test(text));
  if (syntax === 'att' || lines.length === 0 || has(/\.(intel|att)_syntax\b/)) return lines;
  if (syntax !== 'intel' && (detectDialect(trimmed) === 'att' || has(/^\.include\b|%\\?\w/))) return lines;
  const withoutComment = (text: string): string => text.replace(/("(?:[^"\\]|\\.)*"|'.')|;.*/g, '$1');
  const rest =
    isPreprocessed || lines.length === 1 ? lines : lines.map((line) => ({ ...line, text: withoutComment(line.text) }));
  return [{ text: '.intel_syntax noprefix', at: lines[0].at }, ...rest];
}

/** The place of each line of the marked text. */
function positionsOf(marked: readonly string[], lines: readonly Line[]): Position[] {
  const added = marked.length - lines.length;
  return marked.flatMap((text, index) => text.split('\n').map(() => lines[Math.max(index - added, 0)].at));
}

export async function runAssembler(text: SourceText, family: Family, source: CodeSource): Promise<Checked<Assembled>> {
  const { at } = source;
  const tool = findAssembler(family, source);
  const flags = parseAssemblerFlags(source);
  flags.includeFolders = [
    ...new Set([dirname(resolve(text.file)), ...flags.includeFolders, dirname(resolve(at.file))]),
  ];
  const tidy = linesOf(text);
  const mode = modeOf(tidy, flags, source);
  // Odd characters from a web page or a terminal are cleared, except where they may be in a string.
  let lines = text.text
    .split('\n')
    .map((line, index) => (/['"`]/.test(line) ? { ...tidy[index], text: line } : tidy[index]));
  if (family === 'nasm' && lines.length === 1 && source.body.kind !== 'file')
    lines = (text.text.match(/(?:"[^"]*"|'[^']*'|[^;])+/g) ?? []).map((part) => ({ ...lines[0], text: part }));
  const isPreprocessed = family === 'gnu' && (usesCPreprocessor(tidy, text) || flags.preincludes.length > 0);
  if (isPreprocessed) {
    const compiler = tool.name === 'clang' ? tool.name : undefined;
    const { value, diagnostics } = await preprocess(lines, { flags, mode, compiler, sourceFile: text.file, at });
    if (!value) return { diagnostics };
    lines = value;
  }
  if (family === 'gnu') lines = withSyntax(lines, source, isPreprocessed);
  if (lines.length === 0) throw new InputError('no-code', 'there are no instructions in this code', at);

  const kind = family === 'gnu' ? 'gnu-assembler' : 'other';
  const seconds = family === 'nasm' ? NASM_SECONDS : undefined;
  const args = argumentsFor(tool, flags, mode, isPreprocessed);
  const run = (input: readonly string[]): Promise<ToolOutcome> =>
    runConfined({ kind, tool, args, input: `${input.join('\n')}\n`, sourceFile: text.file, at, seconds });
  const plain = lines.map((line) => line.text);
  let input = withMarks(plain, family);
  let { output, messages } = await run(input);
  // A mark may be what the tool objects to, or may have gone into a string that runs over several lines.
  if (!output || /unterminated string|missing closing/.test(messages)) {
    input = plain;
    ({ output, messages } = await run(input));
  }
  const positions = positionsOf(input, lines);
  if (!output) return { diagnostics: errorsIn(messages, tool.name, positions, at) };
  return { value: { object: output, family, lines }, diagnostics: diagnosticsIn(messages, tool.name, positions, at) };
}
