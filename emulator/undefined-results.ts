// What each instruction leaves undefined. `asmspec isa` shows this, and the conformance run holds the semantics to it.
import { type Iced, iced } from '../core/iced.js';

/** A status flag, an x87 condition code, or a whole kind of state. */
export type Place = (typeof FLAG_PLACES)[number] | 'general' | 'vector' | 'x87' | 'fsw' | 'memory' | 'control';

export const FLAG_PLACES = ['cf', 'pf', 'af', 'zf', 'sf', 'of', 'c0', 'c1', 'c2', 'c3'] as const;

export interface UndefinedResult {
  mnemonics: RegExp;
  /** Where it holds for only some forms: iced-x86's names for them. */
  forms?: RegExp;
  places: readonly Place[];
  text: string;
  /** No input makes it defined. */
  always?: true;
}

/** The flags that iced-x86 calls undefined after an instruction. */
export function undefinedFlags({ rflagsUndefined }: Iced.Instruction): Place[] {
  const { RflagsBits } = iced();
  return FLAG_PLACES.filter((name) => rflagsUndefined & RflagsBits[name.toUpperCase() as keyof typeof RflagsBits]);
}

/** All that is undefined beyond those flags. */
const UNDEFINED_RESULTS: readonly UndefinedResult[] = [
  {
    mnemonics: /^bs[fr]$/,
    forms: /r32/,
    places: ['general'],
    text: 'whether the upper half of a 32-bit target is cleared, when the source is zero',
  },
  { mnemonics: /^bswap$/, forms: /r16/, places: ['general'], text: 'a 16-bit target', always: true },
  { mnemonics: /^(shl|sal|shr)$/, forms: /rm(8|16)/, places: ['cf'], text: 'cf, when the count is at least the width' },
  {
    mnemonics: /^sh[lr]d$/,
    forms: /rm16/,
    places: ['general', 'memory', 'cf', 'pf', 'zf', 'sf'],
    text: 'the target and all the flags, when the count is more than the width',
  },
  {
    mnemonics: /^(cpuid|rdtscp?|rdpid|xgetbv)$/,
    places: ['general'],
    text: 'what it reports of the machine',
    always: true,
  },
  { mnemonics: /^(rdrand|rdseed)$/, places: ['general', 'cf'], text: 'the target and cf', always: true },
  {
    mnemonics: /^(sgdt|sidt|sldt|str|smsw|lar|lsl|verr|verw)$/,
    places: ['general', 'memory', 'zf'],
    text: "what it reports of the operating system's tables",
    always: true,
  },
  {
    mnemonics: /^(fnstenv|fnsave|fxsave(64)?|xsave(64)?)$/,
    places: ['memory'],
    text: 'the instruction and operand pointers, the opcode and the reserved bytes of the image',
    always: true,
  },
  {
    mnemonics: /^v?dpp[sd]$/,
    places: ['vector'],
    text: 'the sign and payload of the result, when two different NaNs meet',
  },
  {
    mnemonics: /^(extrq|insertq)$/,
    places: ['vector'],
    text: 'the upper half of the target, and all of it when the field passes bit 63',
    always: true,
  },
  { mnemonics: /^fnop$/, places: ['c0', 'c1', 'c2', 'c3'], text: 'c0 to c3', always: true },
  { mnemonics: /^fld$/, forms: /sti/, places: ['c1'], text: 'c1, when the stack overflows and underflows at once' },
  {
    mnemonics: /^(fcmov.*|fu?comip?|fsin|fcos|fsincos|fptan|fpatan|f2xm1|fyl2x|fyl2xp1)$/,
    places: ['c1'],
    text: 'c1',
    always: true,
  },
  {
    mnemonics: /^(f[iu]?comp{0,2}|ftst)$/,
    places: ['c0', 'c2', 'c3'],
    text: 'the outcome, after an unmasked exception',
  },
  { mnemonics: /^fu?comip?$/, places: ['zf', 'pf', 'cf'], text: 'the outcome, after an unmasked exception' },
  { mnemonics: /^fprem1?$/, places: ['c0', 'c1', 'c3'], text: 'c0, c1 and c3, unless the reduction is complete' },
  {
    mnemonics: /^(f2xm1|fyl2xp1)$/,
    places: ['x87', 'fsw'],
    text: 'the result and its exceptions, outside the stated domain',
  },
  { mnemonics: /^(f2xm1|fyl2x|fyl2xp1)$/, places: ['fsw'], text: 'the precision exception, when the result is exact' },
  {
    mnemonics: /^(fprem1?|fscale)$/,
    places: ['x87', 'fsw'],
    text: 'the result and its exceptions, when a denormal comes back unchanged while underflow is unmasked',
  },
  { mnemonics: /gather/, places: [], text: 'the target and the mask, after a fault' },
  { mnemonics: /scatter/, places: [], text: 'the mask, after a fault' },
  { mnemonics: /^maskmovq$/, places: [], text: 'the x87 state, after a fault' },
  { mnemonics: /^fbld$/, places: ['x87'], text: 'the result, when a digit is above 9' },
  {
    mnemonics: /^(mov|push)$/,
    forms: /_(Sreg|[C-GS]S)$/,
    places: ['general', 'memory'],
    text: 'the value of a segment register',
    always: true,
  },
];

export function undefinedResultsOf({ mnemonic, form }: { mnemonic: string; form: string }): UndefinedResult[] {
  return UNDEFINED_RESULTS.filter(({ mnemonics, forms }) => mnemonics.test(mnemonic) && (!forms || forms.test(form)));
}
