/**
 * One cell of register state. Every engine, and the prover, keeps its state as an array indexed by `Slot.index`, so
 * copying, merging and comparing states needs no knowledge of what the cells mean.
 */
export interface Slot {
  readonly index: number;
  readonly name: string;
  readonly width: number;
  /** The value when a spec gives none. */
  readonly initial: bigint;
}

const slots: Slot[] = [];

function slot(name: string, width: number, initial: bigint = 0n): Slot {
  slots.push({ index: slots.length, name, width, initial });
  return slots[slots.length - 1];
}

function numbered(count: number, make: (index: number) => Slot): readonly Slot[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

const LEGACY_NAMES = ['rax', 'rcx', 'rdx', 'rbx', 'rsp', 'rbp', 'rsi', 'rdi'];

/** In encoding order. They are 64 bits wide in 32-bit mode too, where the upper halves stay zero. */
export const GPRS: readonly Slot[] = numbered(16, (i) => slot(LEGACY_NAMES[i] ?? `r${i}`, 64));
export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI]: readonly Slot[] = GPRS;

/** Where each modelled flag sits in RFLAGS. */
export const FLAG_BITS = { cf: 0, pf: 2, af: 4, zf: 6, sf: 7, df: 10, of: 11 } as const;
export type FlagName = keyof typeof FLAG_BITS;
export const FLAG_NAMES = Object.keys(FLAG_BITS) as readonly FlagName[];
export const FLAGS = Object.fromEntries(FLAG_NAMES.map((name) => [name, slot(name, 1)])) as Record<FlagName, Slot>;
/** The other bits of RFLAGS, in place. Bit 1 and IF are always set in user mode; `popf` can change NT and ID. */
export const SYSTEM_FLAGS: Slot = slot('system flags', 64, 0x202n);

export const YMMS: readonly Slot[] = numbered(16, (i) => slot(`ymm${i}`, 256));
export const MXCSR: Slot = slot('mxcsr', 32, 0x1f80n);

/**
 * The x87 registers in stack order, as FXSAVE stores them: a push moves each one along. Physical register `i`, whose
 * low 64 bits are `mm<i>`, is `STS[(i - TOP) & 7]`.
 */
export const STS: readonly Slot[] = numbered(8, (i) => slot(`st${i}`, 80));
/** Bit `i` is set when `st<i>` is not empty. */
export const X87_IN_USE: Slot = slot('x87 stack', 8);
export const FCW: Slot = slot('fcw', 16, 0x37fn);
/** The whole status word, with TOP in bits 11 to 13. */
export const FSW: Slot = slot('fsw', 16);

export const FS_BASE: Slot = slot('fs_base', 64);
export const GS_BASE: Slot = slot('gs_base', 64);

/** Bits 256 to 511 of `zmm0` to `zmm15`. They are apart from `YMMS` so that other code never carries them about. */
export const ZMM_HIGHS: readonly Slot[] = numbered(16, (i) => slot(`zmm${i}_high`, 256));
/** All of `zmm16` to `zmm31`. */
export const UPPER_ZMMS: readonly Slot[] = numbered(16, (i) => slot(`zmm${16 + i}`, 512));
export const OPMASKS: readonly Slot[] = numbered(8, (i) => slot(`k${i}`, 64));

/** What AVX-512 adds. These come last in `SLOTS`. */
export const AVX512_SLOTS: readonly Slot[] = [...ZMM_HIGHS, ...UPPER_ZMMS, ...OPMASKS];

export function isAvx512Slot({ index }: Slot): boolean {
  return index >= ZMM_HIGHS[0].index;
}

export const SLOTS: readonly Slot[] = slots;
