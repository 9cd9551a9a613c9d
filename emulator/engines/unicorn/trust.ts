// What Unicorn is trusted with. The conformance tests hold this table to the hardware.

import { prefixesOf } from '../../../core/prefixes.js';
import type { Mode } from '../../../core/source.js';
import type { Instruction, Operand } from '../../instruction.js';
import { differsByVendor } from '../../vendors.js';

export const MEASURED_VERSIONS: readonly string[] = ['2.0.1', '2.1.4'];

export type Trust =
  | { level: 'always' }
  /** Right on ordinary values, under the default control word, as long as nothing reads the exception flags. */
  | { level: 'ordinary'; unit: 'sse' | 'x87' }
  | { level: 'never'; reason: string };

type Form = Pick<Instruction, 'mnemonic' | 'form' | 'features' | 'privileged'>;

interface Rule {
  /** Matched against the whole mnemonic, or a test of the form. */
  applies: RegExp | ((form: Form) => boolean);
  trust: Trust;
}

function mnemonics(list: string): RegExp {
  return new RegExp(`^(${list.trim().split(/\s+/).join('|')})$`);
}

function features(list: string): (form: Form) => boolean {
  const names = new Set(list.split(' '));
  return (form) => form.features.every((feature) => names.has(feature));
}

function never(applies: Rule['applies'], reason: string): Rule {
  return { applies, trust: { level: 'never', reason } };
}

const REX_R = 4;
const ALWAYS: Trust = { level: 'always' };

/** The first rule that applies decides. What none covers is not trusted. */
const RULES: readonly Rule[] = [
  { applies: mnemonics('hlt'), trust: ALWAYS },
  never(({ privileged }) => privileged, 'it runs privileged instructions that should fault'),
  never(mnemonics('invalid'), 'it runs some encodings that should fault'),
  never(mnemonics('popcnt movbe pclmulqdq'), 'it lacks the instruction'),
  never(({ form }) => /r1$|_0F(0D|18)$/.test(form), 'it rejects this undocumented encoding'),
  never(({ form }) => /^(Bswap_r16|Enterw)/.test(form), 'it writes more than 16 bits'),
  never(({ form }) => form === 'Movsxd_r16_rm16', 'it reads more than 16 bits'),
  never(mnemonics('pdep pext bzhi bextr blsi'), 'it gives a wrong result or wrong flags'),
  never(({ form }) => /^Cmpxchg_rm32|^Cmpxchg8b/.test(form), 'it clears upper halves that should stay'),
  never(
    ({ form }) => form.startsWith('VEX_V'),
    'it lacks the 256-bit forms of AVX, and gets nearly all the others wrong',
  ),
  never(
    ({ form }) => /_mm(_|$|m)/.test(form) || form === 'Emms',
    'it does not show MMX writes in the x87 state as a CPU does',
  ),
  never(mnemonics('ph(add|sub)s?[wd] h(add|sub)p[sd]'), 'it is wrong when both operands are one register'),
  never(mnemonics('pcmp[ei]str[im](64)?'), 'it gives wrong results, and can crash'),
  never(mnemonics('dpp[sd]'), 'it adds in the wrong order'),
  never(mnemonics('rcp[ps]s rsqrt[ps]s'), 'it does not approximate as a CPU does'),
  never(
    mnemonics('fprem1? fsin fcos fsincos fptan fpatan f2xm1 fyl2x fyl2xp1'),
    'it computes in double precision only',
  ),
  never(mnemonics('retf iret[dq]? l[d-gs]s'), 'it has no segment descriptors'),
  never(mnemonics('fscale fxtract fisttp fbld fbstp fstpnce'), 'it gets edge cases wrong'),
  never(
    mnemonics('stmxcsr fn?stsw fn?stenv fn?save f?xsave(64)?'),
    'it does not keep the floating-point exception flags',
  ),
  never(mnemonics('ldmxcsr fldcw fldenv frstor f?xrstor(64)?'), 'it ignores parts of the floating-point control state'),
  never(mnemonics('popf[dq]? int int1 into bound'), 'it runs as the kernel would, not in user mode'),
  never(
    mnemonics('cpuid rdtscp? rdrand rdseed xgetbv s[gil]dt str smsw lar lsl ver[rw]'),
    'the answer depends on the machine',
  ),
  never(({ form }) => /Sreg|_[C-GS]S$|^(Call|Jmp)_(ptr|m)16/.test(form), 'it has no segment descriptors'),
  {
    applies: mnemonics('(add|sub|mul|div|sqrt|min|max|cmp|round|addsub)[ps][sd] u?comis[sd] cvt.*'),
    trust: { level: 'ordinary', unit: 'sse' },
  },
  {
    applies: ({ features }) => features.some((feature) => feature.startsWith('FPU')),
    trust: { level: 'ordinary', unit: 'x87' },
  },
  {
    applies: features(
      'INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CMOV CMPXCHG16B MULTIBYTENOP PAUSE CET_IBT LZCNT BMI1 BMI2 ADX SSE SSE2 SSE3 SSSE3 SSE4_1 SSE4_2 AES',
    ),
    trust: ALWAYS,
  },
];

const UNTESTED: Trust = {
  level: 'never',
  reason: 'it lacks the instruction, or has not been shown to be right about it',
};
const trustByForm = new Map<string, Trust>();

export function trustIn(form: Form): Trust {
  let trust = trustByForm.get(form.form);
  if (!trust) {
    trust =
      RULES.find(({ applies }) => (applies instanceof RegExp ? applies.test(form.mnemonic) : applies(form)))?.trust ??
      UNTESTED;
    trustByForm.set(form.form, trust);
  }
  return trust;
}

function hasClashingPrefixes({ operands, features }: Instruction, bytes: Uint8Array, mode: Mode): boolean {
  const prefixes = prefixesOf(bytes, mode).map((byte) => byte.toString(16));
  if (prefixes.length < 2) return false;
  const count = (pattern: RegExp): number => new Set(prefixes.filter((byte) => pattern.test(byte))).size;
  const choosesByPrefix = operands.some(({ kind }) => kind === 'vector') || /SSE|ADX/.test(features[0]);
  const strayRex = prefixes.slice(0, -1).some((byte) => byte[0] === '4');
  return strayRex || count(choosesByPrefix ? /66|f[23]/ : /f[23]/) > 1 || count(/[23][6e]|6[45]/) > 1;
}

/** A CPU ignores the bits of a REX prefix that an instruction has no use for. */
function misreadsRex({ mnemonic, form }: Instruction, bytes: Uint8Array, mode: Mode): boolean {
  const last = prefixesOf(bytes, mode).at(-1) ?? 0;
  if (last >> 4 !== 4) return false;
  return /^[ls]ahf$/.test(mnemonic) || (/^Mov_rm\d+_imm/.test(form) && (last & REX_R) !== 0);
}

function usesSegmentBase(operand: Operand): boolean {
  return operand.kind === 'memory' && (operand.segment === 'fs' || operand.segment === 'gs');
}

/** Reasons that lie in an instruction's prefixes or operands, and not in its form. */
export function distrustOfEncoding(instruction: Instruction, bytes: Uint8Array, mode: Mode): string | undefined {
  const { lock, mnemonic, operands } = instruction;
  const memory = operands.find((operand) => operand.kind === 'memory');
  const immediate = operands.find((operand) => operand.kind === 'immediate')?.value;
  if (lock && mnemonic === 'neg') return 'it gives wrong flags under a lock prefix';
  if (differsByVendor(instruction, bytes, mode)) return 'it follows AMD, whose CPUs read these bytes differently';
  if (hasClashingPrefixes(instruction, bytes, mode)) return 'it reads clashing prefixes differently from a CPU';
  if (misreadsRex(instruction, bytes, mode)) return 'it obeys a REX prefix that a CPU ignores';
  if (mode === 32 && operands.some(usesSegmentBase)) return 'it has no fs or gs base in 32-bit mode';
  if (immediate === undefined) return undefined;
  if (/^(sh[lr]d|rorx)$/.test(mnemonic) && memory && !memory.base) return 'it miscomputes a rip-relative address';
  if (/^cmp[ps][sd]$/.test(mnemonic) && immediate > 7n) return 'it rejects predicate bits that a CPU ignores';
  return mnemonic === 'ret' && immediate > 0x7fffn ? 'it takes the count as signed' : undefined;
}
