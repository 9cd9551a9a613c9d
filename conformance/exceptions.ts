// Every difference from the host that the conformance run lets pass, with its reason. They are counted in the report.
import { cpus } from 'node:os';
import type { Instruction } from '../emulator/instruction.js';
import type { Outcome } from '../emulator/run.js';
import type { Difference } from './compare.js';

interface Mismatch {
  instruction: Instruction;
  host: Outcome;
  ours: Outcome;
  found: readonly Difference[];
}

interface Exception {
  /** Matched against iced-x86's name for the form. */
  forms: RegExp;
  /** Absent if it holds for any host. Every host that is not AMD's counts as Intel's. */
  vendor?: 'AMD' | 'Intel';
  reason: string;
  covers(mismatch: Mismatch): boolean;
}

function faultOf({ ending }: Outcome): string {
  return ending.kind === 'fault' ? ending.fault : '';
}

function isMemoryFault(outcome: Outcome): boolean {
  return ['GP', 'SS', 'PF'].includes(faultOf(outcome));
}

function isMisaligned({ ending }: Outcome): boolean {
  return ending.kind === 'fault' && /not a multiple/.test(ending.cause ?? '');
}

/** Both raised the same memory fault, and differ only in these places. */
function afterFault(places: RegExp): Exception['covers'] {
  return ({ host, found }) => isMemoryFault(host) && found.every(({ where }) => places.test(where));
}

function hostRaises(fault: string): Exception['covers'] {
  return ({ host }) => faultOf(host) === fault;
}

const NESTED_TASK = 0x4000n;
const MEMORY = /^\[/;
/** Instructions that make several accesses to memory, or one too wide to be made at once. */
const MANY_ACCESSES =
  /^(Fn?(stenv|save)|Fldenv|Frstor|F?[Xx](save|rstor)|Enter|(Call|Push|Pop)_rm|Pusha|Popa|Movs[bwdq]_|Cmps[bwdq]_)|[Mm]askmov|gather|scatter/;

const EXCEPTIONS: readonly Exception[] = [
  {
    forms: /^Reservednop_.*_0F0D$/,
    vendor: 'AMD',
    reason: '0F 0D with a register operand is a no-op on Intel and #UD on AMD',
    covers: hostRaises('UD'),
  },
  {
    forms: /^Movsxd_r16/,
    vendor: 'AMD',
    reason: 'movsxd to a 16-bit register reads two bytes on Intel and four on AMD',
    covers: ({ host }) => isMemoryFault(host),
  },
  {
    forms: /^Sysexit/,
    vendor: 'AMD',
    reason: 'sysexit in 64-bit user code is #GP on Intel and #UD on AMD',
    covers: hostRaises('UD'),
  },
  {
    forms: /^(Sgdt|Sidt|Sldt|Str|Smsw|Verw)_/,
    reason: 'the kernel or the hypervisor emulates these, and has its own way with bad addresses and prefixes',
    covers: ({ host, ours }) => faultOf(host) !== '' || faultOf(ours) !== '',
  },
  {
    forms: /^Loopn?e_/,
    vendor: 'AMD',
    reason: 'a rep prefix, which is reserved there, changes the condition of loope and loopne on AMD',
    covers: ({ instruction }) => instruction.repeat !== undefined,
  },
  {
    forms: /^Popf/,
    reason: 'a busy host now and then loses the NT flag that popf has set, and keeps it when the state is run again',
    covers: ({ found: [{ where, expected, actual }, ...others] }) =>
      others.length === 0 && where === 'system flags' && BigInt(actual) - BigInt(expected) === NESTED_TASK,
  },
  {
    forms: /^Sha(1|256)/,
    vendor: 'AMD',
    reason: 'a misaligned operand of a SHA instruction is #GP on Intel and allowed on AMD',
    covers: ({ ours }) => isMisaligned(ours),
  },
  {
    forms: MANY_ACCESSES,
    reason: 'which of two memory faults in one instruction comes first is left to the CPU',
    covers: ({ host, ours, found }) => isMemoryFault(host) && isMemoryFault(ours) && found[0].where === 'ending',
  },
  // The rest are foreseen for Intel hosts, and have not been measured on one.
  {
    forms: /./,
    vendor: 'Intel',
    reason: 'an address on the stack that is both misaligned and non-canonical may raise #GP or #SS',
    covers: ({ host, ours, instruction: { operands } }) =>
      faultOf(ours) === 'GP' &&
      faultOf(host) === 'SS' &&
      operands.some(({ kind, width }) => kind === 'memory' && width >= 128),
  },
  {
    forms: MANY_ACCESSES,
    vendor: 'Intel',
    reason: 'how much of a store in several parts is done before one of them faults is left to the CPU',
    covers: afterFault(MEMORY),
  },
  {
    forms: /Maskmov(q|dqu)|Vmaskmovdqu/,
    vendor: 'Intel',
    reason: 'whether a byte that maskmovq or maskmovdqu leaves out can fault is left to the CPU',
    covers: ({ host, ours }) => faultOf(host) === '' && isMemoryFault(ours),
  },
  {
    forms: /^(Cmps|Scas|Movs|Stos)[bwdq]_/,
    vendor: 'Intel',
    reason: 'a repeated string instruction that faults restores the flags, and may have stored ahead',
    covers: (mismatch) => mismatch.instruction.repeat !== undefined && afterFault(/^(\[|.f$)/)(mismatch),
  },
  {
    forms: /^(Cmps|Scas|Movs|Stos|Lods)[bwdq]_/,
    vendor: 'Intel',
    reason: 'with 32-bit addresses, a repeat of no rounds may still clear the upper halves of rcx, rsi and rdi',
    covers: ({ instruction: { repeat, operands }, found }) =>
      repeat !== undefined &&
      operands.some((operand) => operand.kind === 'memory' && operand.addressWidth === 32) &&
      found.every(
        ({ where, expected, actual }) =>
          /^r(cx|si|di)$/.test(where) && BigInt(expected) === BigInt.asUintN(32, BigInt(actual)),
      ),
  },
  {
    forms: /_mm|^F/,
    vendor: 'Intel',
    reason: 'an x87 or MMX instruction whose memory operand faults may have changed the x87 state already',
    covers: afterFault(/^(st|x87|f[sc]w|ymm|mxcsr)/),
  },
];

export function hostModel(): string {
  return cpus()[0]?.model.trim() ?? 'unknown';
}

let vendorOfHost: Exception['vendor'];

export function hostVendor(): Exception['vendor'] {
  vendorOfHost ??= /AMD/.test(hostModel()) ? 'AMD' : 'Intel';
  return vendorOfHost;
}

let applicable: readonly Exception[] | undefined;

/** The reason why this mismatch is no fault of ours, if there is one. */
export function excuseFor(form: string, mismatch: Mismatch): string | undefined {
  applicable ??= EXCEPTIONS.filter(({ vendor }) => !vendor || vendor === hostVendor());
  return applicable.find(({ forms, covers }) => forms.test(form) && covers(mismatch))?.reason;
}
