// Every form that iced-x86 decodes, printed in four syntaxes, has to assemble back to the same instruction.
import { describe, expect, test } from 'vitest';
import { iced } from '../../core/iced.js';
import { ADDRESS, decodeAt, sampleInstructions } from './samples.js';
import { attempt } from './support.js';

const { Code, EncodingKind, Formatter, FormatterSyntax, MemorySizeOptions } = iced();

const LEFT_OUT = [
  // No assembler has a spelling for these.
  /^Reservednop|^Prefetchreserved|^Fstpnce|_m(14|94)byte$/,
  // 16-bit branches and far branches, which user-mode code cannot use.
  /rel16|rel8_16|ptr16|^(Call|Jmp)_m16/,
  // The printed text leaves out an operand size or an address size that is not the usual one.
  /^(Pushf|Popf|Pusha|Popa|Iret)w$|^Retf[wq]|^(Push|Pop)ad|^Pushw_imm8|^Push_imm16|^Nop_rm(16|64)|^(Pvalidate|Invlpgb|Clzero|Xstore|Montmul|Xsha|Xcrypt|Ccs|Via|Lkgs)/,
  /^Prefetch_m8$|^D3NOW/,
];

const exact = Object.assign(new Formatter(FormatterSyntax.Intel), {
  memorySizeOptions: MemorySizeOptions.Always,
  showBranchSize: false,
});

/** The same for two encodings of one instruction. */
function meaning(bytes, mode) {
  const raw = decodeAt(bytes, mode);
  const text = exact.format(raw);
  raw.free();
  return text
    .replace(/^sal/, 'shl')
    .replace(/\*1\b|(?<= )es:(?=\[[er]?di\])/g, '')
    .replace(/st\(0\)/g, 'st')
    .replace(/^ret 0$/, 'ret')
    .replace(/^int 3$/, 'int3')
    .replace(/^(xchg|test) (.*),(.*)/, (_, mnemonic, a, b) => `${mnemonic} ${[a, b].sort()}`);
}

/** NASM moves a number that fits in 32 bits to the lower half of a register, which clears the rest. */
function asNasmShortens(text) {
  return text.replace(/^mov r(?:(\d+)|([a-z]{2})),(?=(?:\d|0?[\dA-F]{1,8}h)$)/, (_, number, name) =>
    number ? `mov r${number}d,` : `mov e${name},`,
  );
}

describe.each([64, 32])('%i-bit mode', (mode) => {
  const samples = sampleInstructions(mode, 400_000, 1).flatMap((bytes, index) => {
    const raw = decodeAt(bytes, mode);
    const isSampled = process.env.ASMSPEC_LONG || raw.encoding !== EncodingKind.EVEX || index % 4 === 0;
    // An address from eip wraps at 4 GiB, and text shows only where it ends up.
    const wraps = raw.isIpRelMemoryOperand && bytes[0] === 0x67;
    return isSampled && !wraps && !LEFT_OUT.some((pattern) => pattern.test(Code[raw.code])) ? [{ bytes, raw }] : [];
  });

  test.each([
    ['Intel', 'intel'],
    ['Gas', 'att'],
    ['Nasm', 'nasm'],
    ['Masm', 'masm'],
  ])('%s', async (name, syntax) => {
    const formatter = new Formatter(FormatterSyntax[name]);
    const wrong = [];
    for (const { bytes, raw } of samples) {
      const text = formatter.format(raw);
      // These do not say which way round the operands go, or how many lanes there are.
      if (/%st,%st\(0\)|^v(cvt|fpclass).* bcst/.test(text)) continue;
      const { value, diagnostics } = await attempt(text, { mode, syntax, origin: ADDRESS });
      const got = value ? meaning(value.segments[0].bytes, mode) : diagnostics[0].message;
      const wanted = meaning(bytes, mode);
      if (got !== (syntax === 'nasm' ? asNasmShortens(wanted) : wanted)) wrong.push(`${text}: ${got}`);
    }
    expect(samples.length).toBeGreaterThan(3000);
    expect(wrong).toEqual([]);
  });
});
