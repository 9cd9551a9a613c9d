// CPUID features. They go by iced-x86's names, to which this adds `RDSSP`, `APX` and `AVX10`.
import { type Iced, iced } from '../core/iced.js';

function words(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

/** x86-64-v3, and a few small sets beside it. */
export const BASIC_FEATURES: ReadonlySet<string> = words(
  `INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CMOV CX8 CMPXCHG16B MULTIBYTENOP PAUSE CLFSH PREFETCHW CET_IBT
   CPUID TSC RDTSCP RDRAND RDSEED SYSCALL SEP FSGSBASE POPCNT LZCNT BMI1 BMI2 MOVBE ADX FPU FPU287 FPU387 FXSR XSAVE
   MMX SSE SSE2 SSE3 SSSE3 SSE4_1 SSE4_2 AVX AVX2 FMA F16C AES PCLMULQDQ
   CLFLUSHOPT CLWB CLZERO RDPID CLDEMOTE PREFETCHITI RDSSP`,
);

export const MODELLED_FEATURES: ReadonlySet<string> = new Set([
  ...BASIC_FEATURES,
  ...words(`SHA GFNI VAES VPCLMULQDQ AVX_VNNI SSE4A AVX512F AVX512CD AVX512BW AVX512DQ AVX512VL AVX512_IFMA AVX512_VBMI
   AVX512_VBMI2 AVX512_VNNI AVX512_BITALG AVX512_VPOPCNTDQ AVX512_VP2INTERSECT AVX512_BF16`),
]);

/** `rdssp` is a no-op on any CPU, unlike the rest of its extension. */
export function featuresOf(raw: Iced.Instruction): string[] {
  const { CpuidFeature, Mnemonic } = iced();
  if (raw.mnemonic === Mnemonic.Rdsspd || raw.mnemonic === Mnemonic.Rdsspq) return ['RDSSP'];
  return Array.from(raw.cpuidFeatures(), (feature) => CpuidFeature[feature]);
}

/** A feature as its vendor spells it. */
export function nameOfFeature(feature: string): string {
  if (feature.startsWith('AVX512')) return feature.replace(/^AVX512_?(.*)/, 'AVX-512 $1 ($&)');
  if (feature.startsWith('D3NOW')) return '3DNow!';
  return feature.replace(/^(AMX|AVX)_.*/, (name) => name.replaceAll('_', '-'));
}
