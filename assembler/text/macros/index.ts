import type { Line } from '../source/lines.js';
import type { Scope } from '../source/scope.js';
import { GNU_MACROS } from './gnu.js';
import { MASM_MACROS } from './masm.js';
import { NASM_MACROS } from './nasm.js';
import { Preprocessor } from './preprocessor.js';

/** A text has one macro language: the one whose directives it spells, or else that of its dialect. */
export function preprocessorFor(scope: Scope, lines: readonly Line[]): Preprocessor {
  const { dialect } = scope;
  const spells = (pattern: RegExp): boolean => lines.some(({ text }) => pattern.test(text));
  if (spells(/^%[a-z]/i)) return new Preprocessor(scope, lines, NASM_MACROS);
  const isGnu = dialect === 'att' || spells(/^(\S+:\s*)?\.(rept?|irpc?|macro|if\w*|end[rm]|endif|else|error)\b(?!:)/i);
  return new Preprocessor(scope, lines, isGnu ? GNU_MACROS : dialect === 'nasm' ? NASM_MACROS : MASM_MACROS);
}
