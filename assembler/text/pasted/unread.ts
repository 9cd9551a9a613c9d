// Text that is recognised only to be refused by name, with the way round.
import { InputError } from '../../../core/diagnostic.js';
import { isRowLike } from '../listings/source-lines.js';
import { isInstructionWord } from '../source/instruction.js';
import type { Line } from '../source/lines.js';

const BUILD_IT = 'build it, and paste what "go tool objdump -s NAME BINARY" prints';
const FORMATS: readonly [sign: RegExp, name: string, hint: string][] = [
  [/^TEXT\s+\S+\(SB\)\s*,/, "Go's Plan 9 assembly", BUILD_IT],
  [/^0x[\da-f]{4} \d{5} \(.*\)\s+[A-Z]/, "the Go compiler's -S output", BUILD_IT],
  [/^(MOV|ADD|SUB|XOR|CMP|LEA)[QL]\s.*\b([A-D]X|[SD]I|FP)\b/, "Go's Plan 9 assembly", BUILD_IT],
  [/^define\s.*@[\w."$]+\(.*\{$/, 'LLVM IR', 'run llc on it, and paste the assembly'],
  [/^\((module|func)\b/, 'WebAssembly text', 'paste what "wasmtime objdump" prints for it'],
  [/^function [%u]\S+\(.*\{$/, "Cranelift's IR", 'paste what "clif-util compile -D" prints for it'],
  [
    /^IL_[\da-f]{4}:\s/,
    ".NET's IL",
    'paste the JIT\'s assembly, which DOTNET_JitDisasm or "JIT Asm" in SharpLab shows',
  ],
  [/^format\s+(ELF|PE|MS)\w*\b/i, 'FASM source', 'assemble it with fasm, and give the object as "file"'],
  [/^\$code\s*\.?=\s*<</, 'a Perl script that writes assembly', 'run it, and give its output as "file"'],
  [
    /^(__)?asm(__)?\s*(\w+\s*)?\($|^(__)?asm(__)?\s*(\w+\s*)?\(\s*"/,
    'inline assembly for C',
    'put it in a function under "c"',
  ],
  [
    /^(?:[\da-f]+:\s+[\da-f]{8}\s+)?(?:ldr|str|stp|ldp|adrp|add|sub|mov)\s+[xw]\d+,\s*(?:[xw]\d+\b|\[(?:sp|x\d)|#)/,
    'AArch64 code',
    'only x86 and x86-64 code can be run',
  ],
];

const DIFF_HEADING = /^@@ -\d+(,\d+)? \+\d+(,\d+)? @@|^diff --git |^\d+(,\d+)?[acd]\d+(,\d+)?$|^\*{15}$/;

const SIDE_BY_SIDE = /^[\da-f]+:\s+[\da-f]{2}\s[^;#]*\s[\da-f]+:\s+[\da-f]{2}\s/;

function isDiffLine(text: string): boolean {
  if (DIFF_HEADING.test(text) || SIDE_BY_SIDE.test(text)) return true;
  const changed = /^[-+<!](?![-=>+])\s*(.+)/.exec(text)?.[1];
  if (changed === undefined) return false;
  return (
    isRowLike(changed) ||
    (/^\w+(\s+[%$\w[(].*[^;]|)$/.test(changed) && isInstructionWord(changed.split(/\s/)[0], 'att'))
  );
}

/** The lines that are not within a comment in C's style. */
function uncommented(lines: readonly Line[]): Line[] {
  let isOpen = false;
  return lines.filter(({ text }) => {
    const wasOpen = isOpen;
    const [opens, closes] = [text.lastIndexOf('/*'), text.lastIndexOf('*/')];
    if (opens !== closes) isOpen = opens > closes;
    return !wasOpen;
  });
}

/** A diff is refused before it is read, since a reader might take its changed lines for something else. */
export function refuseDiff(lines: readonly Line[]): void {
  const found = lines.length > 1 && uncommented(lines).find(({ text }) => isDiffLine(text.slice(0, 300)));
  if (!found) return;
  const hint = '"asmspec equiv change.diff" compares the old code of a unified diff with its new';
  throw new InputError('diff', 'this is a diff, which holds two pieces of code', found.at, hint);
}

/** The error that names the format, for text that could not be read. */
export function unreadFormat(lines: readonly Line[]): InputError | undefined {
  for (const [sign, name, hint] of FORMATS) {
    const found = lines.find(({ text }) => sign.test(text.slice(0, 300)));
    if (found) return new InputError('unread-format', `this is ${name}, which asmspec does not read`, found.at, hint);
  }
  return undefined;
}
