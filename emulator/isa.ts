// What asmspec knows about each instruction, as plain data for `asmspec isa`.
import { iced } from '../core/iced.js';
import type { Mode } from '../core/source.js';
import { missingFeatures, nativeProblem } from './engines/native/index.js';
import { trustIn } from './engines/unicorn/trust.js';
import { allForms, type Form } from './forms.js';
import type { EngineName } from './run.js';
import { whyUnsupported } from './semantics/index.js';
import { undefinedFlags, undefinedResultsOf } from './undefined-results.js';

export interface Support {
  level: 'yes' | 'partly' | 'no';
  /** What the limit is. Absent for `yes`. */
  reason?: string;
}

/** The forms of one mnemonic that belong to the same extensions and get the same answers. */
export interface IsaEntry {
  mnemonic: string;
  /** Other names that an assembler takes for it: `jz` for `je`. */
  aliases: string[];
  /** The CPUID features that it needs. Empty for the base instruction set. */
  extensions: string[];
  /** As the manual writes them: `ADD r/m32, r32`. */
  forms: string[];
  modes: Mode[];
  /** It faults in user mode. */
  privileged: boolean;
  /** For `native`, on this host. */
  engines: Record<EngineName, Support>;
  proofs: Support;
  /** Flags by name, then anything else in words. */
  leavesUndefined: string[];
}

const YES: Support = { level: 'yes' };
const BASE_FEATURES = /^(INTEL\d+|X64)$/;
const APPROXIMATE = /^(v?(rcp|rsqrt)(14)?[ps][sd]|fsin|fcos|fsincos|fptan|fpatan|f2xm1|fyl2x|fyl2xp1)$/;
const SYSTEM_CALL = /^(Syscall|Sysenter)$/;
const LOADS_SEGMENT = /^(Retf|Iret|L[d-gs]s_|Mov_Sreg|Pop[wdq]_[D-GS]S$|(Call|Jmp)_(ptr|m)16\d\d$)/;

/** Forms that have semantics for only some inputs. */
const LIMITS: readonly [RegExp, string][] = [
  [/^Popf/, 'not when it sets the trap flag or the alignment-check flag'],
  [
    /^X(save|rstor)(64)?_/,
    'only the x87, SSE, AVX and AVX-512 parts, in the standard format; where the last lie is CPU-specific',
  ],
  [/^Xgetbv$/, 'not with ecx = 1'],
  [/^Int_imm8$/, 'int 0x80 is a system call, which ends the run in an error'],
];

/** The first of each group is iced-x86's name. */
const CONDITIONS = 'b c nae,ae nb nc,e z,ne nz,be na,a nbe,p pe,np po,l nge,ge nl,le ng,g nle';
const SYNONYMS =
  'shl sal,loope loopz,loopne loopnz,xlatb xlat,wait fwait,ret retn,int1 icebp,mov movabs,cbw cbtw,cwde cwtl,cdqe cltq,' +
  'cwd cwtd,cdq cltd,cqo cqto,fnstsw fstsw,fnstcw fstcw,fnstenv fstenv,fnsave fsave,fninit finit,fnclex fclex,' +
  'fcomip fcompi,fucomip fucompi,pcmpestri64 pcmpestriq,pcmpestrm64 pcmpestrmq';
/** Names that stand for several mnemonics, or for one with a certain immediate. */
const FAMILIES: readonly [RegExp, string][] = [
  [/^(movs|cmps|scas|lods|stos|ins|outs)$/, '$1[bwdq]'],
  [/^(v?cmp)(?:n?(?:eq|lt|le|gt|ge)|ord|unord|true|false)(?:_[ouqs]+)?([ps][sd])$/, '$1$2'],
  [/^(vpcmp)(?:n?l[te]|neq|eq(?=u))(u?[bwdq])$/, '$1$2'],
  [/^(v?pclmul)[lh]q[lh]qdq$/, '$1qdq'],
];

function aliasTable(): Map<string, string[]> {
  const groupsOf = (list: string): string[][] => list.split(',').map((group) => group.split(' '));
  const conditional = ['j', 'set', 'cmov'].flatMap((stem) =>
    groupsOf(CONDITIONS).map((group) => group.map((condition) => stem + condition)),
  );
  return new Map([...conditional, ...groupsOf(SYNONYMS)].map(([name, ...aliases]) => [name, aliases]));
}

function builtinSupport(form: Form): Support {
  const reason = whyUnsupported(form);
  if (reason) return { level: 'no', reason };
  if (SYSTEM_CALL.test(form.form)) return { level: 'no', reason: 'a system call ends the run in an error' };
  if (LOADS_SEGMENT.test(form.form))
    return { level: 'no', reason: "it loads a segment, and those are the operating system's" };
  const limit = LIMITS.find(([forms]) => forms.test(form.form));
  return limit ? { level: 'partly', reason: limit[1] } : YES;
}

function unicornSupport(form: Form, builtin: Support): Support {
  const trust = trustIn(form);
  if (trust.level === 'never') return { level: 'no', reason: trust.reason };
  if (trust.level === 'always') return builtin;
  return { level: 'partly', reason: 'only on ordinary numbers, under the default control word' };
}

function nativeSupport(form: Form, builtin: Support): Support {
  if (SYSTEM_CALL.test(form.form)) return builtin;
  const problem = nativeProblem(64);
  if (problem) return { level: 'no', reason: problem };
  const missing = missingFeatures(form.features);
  return missing.length > 0 ? { level: 'no', reason: `this CPU lacks ${missing.join(' and ')}` } : YES;
}

function proofSupport({ mnemonic }: Form, builtin: Support): Support {
  if (!APPROXIMATE.test(mnemonic) || builtin.level === 'no') return builtin;
  return {
    level: 'partly',
    reason: 'CPUs differ on the result, so a proof knows only that equal inputs give equal results',
  };
}

function leavesUndefined(form: Form): string[] {
  const raw = new (iced().Instruction)();
  raw.code = form.code;
  const flags = undefinedFlags(raw);
  raw.free();
  // iced-x86 goes by the count of one instance.
  const shifts = /^(s[ah][lr]d?|r[oc][lr])$/.test(form.mnemonic);
  const shiftFlags = [
    ...(form.mnemonic.startsWith('s') ? ['af, unless the count is 0'] : []),
    'of, when the count is above 1',
  ];
  return [...(shifts ? shiftFlags : flags), ...undefinedResultsOf(form).map(({ text }) => text)];
}

/** Every instruction in alphabetical order, or those that a name stands for. There are none for an unknown name. */
export function describeIsa(mnemonic?: string): IsaEntry[] {
  const aliases = aliasTable();
  const name = mnemonic?.trim().toLowerCase();
  const family = FAMILIES.find(([names]) => name && names.test(name));
  const members = family && new RegExp(`^${name?.replace(...family)}$`);
  const wanted = (form: Form): boolean =>
    name === undefined ||
    form.mnemonic === name ||
    Boolean(aliases.get(form.mnemonic)?.includes(name) || members?.test(form.mnemonic));

  const entries = new Map<string, IsaEntry>();
  // iced-x86 keeps `sal` for a second encoding of `shl`.
  for (const form of allForms().filter((form) => form.mnemonic !== 'sal' && wanted(form))) {
    const builtin = builtinSupport(form);
    const facts = {
      mnemonic: form.mnemonic,
      extensions: form.features.filter((feature) => !BASE_FEATURES.test(feature)),
      privileged: form.privileged,
      engines: { builtin, unicorn: unicornSupport(form, builtin), native: nativeSupport(form, builtin) },
      proofs: proofSupport(form, builtin),
      leavesUndefined: leavesUndefined(form),
    };
    const key = JSON.stringify(facts);
    const entry = entries.get(key) ?? { ...facts, aliases: aliases.get(form.mnemonic) ?? [], forms: [], modes: [] };
    entries.set(key, entry);
    if (!entry.forms.includes(form.syntax)) entry.forms.push(form.syntax);
    entry.modes = [...new Set([...entry.modes, ...form.modes])].sort((a, b) => b - a);
  }
  for (const { modes, engines } of entries.values()) {
    if (!modes.includes(64)) engines.native = { level: 'no', reason: nativeProblem(32) };
  }
  return [...entries.values()].sort((a, b) => a.mnemonic.localeCompare(b.mnemonic, 'en'));
}
