// Works out the dialect and the mode of a text from what only they would contain.
import { InputError } from '../../../core/diagnostic.js';
import type { Mode, Syntax } from '../../../core/source.js';
import type { Line } from './lines.js';
import type { Dialect } from './scope.js';

const ATT_REGISTER =
  /(?<![\w)\]] ?)%[a-z]|[\s,(*]%(?:[er]?(?:[a-d]x|[sd]i|[sb]p|ip)|[a-d][lh]|r\d+[bwd]?|[xyz]?mm\d+|st|[c-gs]s|[sd]il|[sb]pl|k[0-7])\b/i;
const ATT_MNEMONIC =
  /^(?:\S+:\s*)?(?:(?:rep\w*|lock)\s+)?(?:(?:push|pop|ret|mov|add|sub|inc|dec|int|enter|cmp|and|or|xor|test)[bwlq]?\s+\$(?:[-\d(]|0x)|(?:call|jmp)[lq]?\s+\*|(?:c[lwqb]t[qdlow]|(?:ret|leave|call|jmp|push|pop|pushf|popf|pusha|popa|movs|stos|lods|scas|cmps|inc|dec|neg|not|mov|add|sub|cmp)l|(?:call|jmp|push|pop|inc|dec|neg|not)q|(?:inc|dec|neg|not)[bw]|f(?:ld|stp?|add|mul|subr?|divr?|ild|istp?)(?:[slt]|ll))\b(?!:))/i;
const ATT_OPERAND = /^\w+\s+[^\s%$]*[%$]/;
const SIGNS: readonly [Dialect, RegExp][] = [
  [
    'masm',
    /^(?!(?:j(?:mp|n?[abceglopsz]e?)|call|loop\w*|push)\s).*[^\s,+[]\s+(?:PROC|ENDP|SEGMENT|ENDS)(?:$|\s+\w)|^\.(?:code$|model\b|[3-6]86|xmm$|data\?)|^(?:EXTRN|INCLUDELIB|OPTION)\s|^@@:|\$LN\d+@|^\S+\$\w* = /i,
  ],
  [
    'nasm',
    /^(?:\[?(?:bits|section|segment|global|default|absolute|cpu)\s|use(?:32|64)\b|%[a-z]|extern\s[^:]*$)|\b(?:times\s|res[bwdqtoyz]\s|wrt\s)|\[\s*rel\s/i,
  ],
  [
    'intel',
    /^(?:\S+:\s*)?\.(?:text|data|bss|section|globl|global|long|quad|byte|word|short|ascii|asciz|string|zero|float|double|p2align|rept|set|equ|macro|int|space|skip|fill)\b(?!:)/i,
  ],
];

/** Enough of a line to judge by, without its strings or comment. */
function codeOf(text: string, splits: boolean): string[] {
  const code = text
    .slice(0, 300)
    .replace(/"[^"]*"|'[^']*'|\/\*.*?(\*\/|$)/g, '""')
    .replace(/(#|\/\/).*/, '');
  return code.split(';', splits ? undefined : 1).map((part) => part.trim());
}

export function detectDialect(lines: readonly Line[]): Dialect {
  const firsts = lines.flatMap(({ text }) => codeOf(text, lines.length === 1));
  // In "lock; decl (%rdi)", what would be a comment in Intel syntax is the only sign.
  const isSignless = lines.length > 1 && firsts.every((text) => /^(?:\S+:\s*)?\S*$/.test(text));
  const later = isSignless
    ? lines.flatMap(({ text }) => codeOf(text, true)).filter((text) => ATT_OPERAND.test(text))
    : [];
  const code = [...firsts, ...later];
  const directive = code.findIndex((text) => /^\.(att|intel)_syntax\b/i.test(text));
  const before = directive < 0 ? code : code.slice(0, directive);
  const has = (pattern: RegExp): boolean => before.some((text) => pattern.test(text));
  if (
    before.some(
      (text) =>
        (!/^(%|\.(section|type)\s)/.test(text) &&
          text.includes('%') &&
          ATT_REGISTER.test(text) &&
          !/%%|%(?:if|def)/.test(text)) ||
        ATT_MNEMONIC.test(text),
    )
  ) {
    return 'att';
  }
  if (directive >= 0) return /att/i.test(code[directive]) && !has(/\[|\b[er]?[a-d]x\b/i) ? 'att' : 'intel';
  const sign = SIGNS.find(([, pattern]) => has(pattern))?.[0];
  if (sign) return sign;
  const marked = has(/\b(?:ptr|offset)\b/i);
  if (has(/(?:^|\s)(?:d[bwdqt]|equ|real\d+)\s/i)) {
    if (marked) return 'masm';
    if (has(/\b(?:byte|[dqto]?word)\s*\[|^\.\w+:|^\w+:\s*d[bwdqt]\s/i)) return 'nasm';
  }
  return has(/^\.\w+:/) && has(/\b(?:byte|[dqto]?word)\s*\[/i) ? 'nasm' : 'plain';
}

/** People call NASM's and MASM's syntax "intel" too. */
export function dialectOf(lines: readonly Line[], stated: Syntax | undefined): Dialect {
  if (stated && stated !== 'intel') return stated;
  const detected = detectDialect(lines);
  return stated && (detected === 'att' || detected === 'plain') ? stated : detected;
}

const DECLARED: readonly [Mode, RegExp][] = [
  [
    32,
    /^(?:\.code32\b|\[?bits\s+32\b|use32\b|\.model\s+flat\b|\.[3-6]86p?\b)|file format (?:elf32-i386|pei?-i386|coff-i386|mach-o.*(?:i386|32-bit))/i,
  ],
  [
    64,
    /^(?:\.code64\b|\[?bits\s+64\b|use64\b)|file format (?:elf(?:64|32)-x86-64|pei?-x86-64|coff-x86-64|mach-o.*x86-64)/i,
  ],
];

/** The mode that the text declares. It must agree with itself, and with the mode that the user set. */
export function declaredMode(lines: readonly Line[], wanted: Mode | undefined): Mode | undefined {
  let mode = wanted;
  for (const { text, at } of lines) {
    if (!/32|64|86|flat/i.test(text)) continue;
    for (const part of lines.length === 1 ? text.split(';') : [text]) {
      const declared = DECLARED.find(([, pattern]) => pattern.test(part.trim()))?.[0];
      if (declared && mode && declared !== mode) {
        const other = wanted ? `"mode" is ${mode}` : `an earlier line says ${mode}-bit`;
        const hint = wanted ? `set "mode: ${declared}", or leave it out` : 'code runs in one mode throughout';
        throw new InputError('wrong-mode', `this line says that the code is ${declared}-bit, but ${other}`, at, hint);
      }
      mode = declared ?? mode;
    }
  }
  return mode;
}

const WIDE = /\b(?:r[a-d]x|r[sd]i|r[sbi]p|r\d+[bwd]?|[sd]il|[sb]pl|[xyz]mm(?:[89]|\d\d))\b/i;
const NARROW = /[[(]%?e[sb]p\b|\b(?:push|pop)l?\s+%?e[a-ds][xip]\b|\b(?:ret|call)l\b|get_pc_thunk/i;

/** Whether a tool's output is for 32-bit mode: it uses the stack through 32-bit registers, and no 64-bit register. */
export function looks32Bit(instructions: readonly string[]): boolean {
  return instructions.some((text) => NARROW.test(codeOf(text, false)[0])) && !looks64Bit(instructions);
}

export function looks64Bit(instructions: readonly string[]): boolean {
  return instructions.some((text) => WIDE.test(codeOf(text, false)[0]));
}

/** Whether a compiler wrote this. Its labels and directives give it away. */
export function looksCompiled(lines: readonly Line[]): boolean {
  return (
    lines.length > 1 &&
    lines.some(({ text }) =>
      /^\.(?:cfi_|file\s|ident\s)|^\.?L(?:C|BB|FB|CPI)?\d+(?:_\d+)?:|^\$LN\d|^[^\s;#][^;#]*\)[\w &"]*:|\sPROC\b|\sproc near$|^\S+\$\w* = |OFFSET FLAT:/.test(
        text.slice(0, 500),
      ),
    )
  );
}
