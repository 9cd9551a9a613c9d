// Which assembler a text is for, and whether it has to go there.
import { extname } from 'node:path';
import type { CodeSource, SourceText } from '../../core/source.js';
import { dialectOf, looksCompiled } from '../text/source/detect.js';
import { isPreprocessed, type Line } from '../text/source/lines.js';

export type Family = 'gnu' | 'nasm';

const NASM_MACROS =
  /^%(i?x?define|i?assign|i?macro|include|if\w*|rep|line|use|push|pragma)\b|^([\w.$@?]+:?\s+)?(incbin|i?struc)\s/i;
const GNU_MACROS = /(^|[:;]\s*)\.(macro|rept|irpc?|if\w*|include|incbin|altmacro)\b/i;
/** A branch such as `jmp $+7` rests on the very encodings that the real assembler chooses. */
const COUNTS_BYTES = /^(j\w+|call|loop\w*)\s+(\w+\s+)?[$.]\s*[-+]\s*\d/i;
const SOURCE_EXTENSION = /^\.(s|sx|asm|nasm|yasm|inc)$/i;

export function usesCPreprocessor(lines: readonly Line[], { file }: SourceText): boolean {
  return /^\.(S|sx)$/.test(extname(file)) || lines.some(({ text }) => text[0] === '#' && isPreprocessed(text, lines));
}

/** Nothing, for MASM's syntax and for Intel's with no sign of any assembler. */
export function familyOf(
  lines: readonly Line[],
  text: SourceText,
  { assembler, syntax, asflags }: CodeSource,
): Family | undefined {
  if (assembler) return assembler === 'nasm' || assembler === 'yasm' ? 'nasm' : 'gnu';
  if (syntax === 'nasm' || syntax === 'masm') return syntax === 'nasm' ? syntax : undefined;
  if (lines.some(({ text }) => text[0] === '%' && NASM_MACROS.test(text))) return 'nasm';
  const dialect = dialectOf(lines, syntax);
  if (dialect === 'masm' || dialect === 'nasm') return dialect === 'nasm' ? dialect : undefined;
  if (dialect !== 'plain' || lines.some(({ text }) => GNU_MACROS.test(text))) return 'gnu';
  if (lines.some(({ text }) => NASM_MACROS.test(text))) return 'nasm';
  if (usesCPreprocessor(lines, text)) return 'gnu';
  if (asflags === undefined) return undefined;
  return /^\.s$/i.test(extname(text.file)) ? 'gnu' : 'nasm';
}

/** Source as projects keep it, as against a snippet or a compiler's output. */
export function isRealSource(lines: readonly Line[], text: SourceText, family: Family, { body }: CodeSource): boolean {
  const isFile = body.kind === 'file' && SOURCE_EXTENSION.test(extname(body.path));
  // On one line, `;` separates instructions, which it does not for NASM.
  if (lines.length > 1 && lines.some(({ text }) => COUNTS_BYTES.test(text)) && !looksCompiled(lines)) return true;
  if (family === 'nasm') return isFile || (lines.length > 1 && lines.some(({ text }) => NASM_MACROS.test(text)));
  if (usesCPreprocessor(lines, text) || lines.some(({ text }) => GNU_MACROS.test(text))) return true;
  return isFile && !looksCompiled(lines);
}
