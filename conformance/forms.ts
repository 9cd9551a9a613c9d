import type { Mode } from '../core/source.js';
import { MODELLED_FEATURES } from '../emulator/features.js';
import { allForms, type Form } from '../emulator/forms.js';

/** The rows of the table, each with the CPUID features that it takes in. The rest are "System and other". */
const EXTENSIONS: Readonly<Record<string, string>> = {
  Integer: 'INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CMOV CX8 CMPXCHG16B MULTIBYTENOP PAUSE',
  'POPCNT, LZCNT, MOVBE, ADX': 'POPCNT LZCNT MOVBE ADX',
  'BMI1, BMI2': 'BMI1 BMI2',
  x87: 'FPU FPU287 FPU387',
  'FXSR, XSAVE': 'FXSR XSAVE',
  MMX: 'MMX',
  SSE: 'SSE',
  SSE2: 'SSE2',
  SSE3: 'SSE3',
  SSSE3: 'SSSE3',
  'SSE4.1': 'SSE4_1',
  'SSE4.2': 'SSE4_2',
  AVX: 'AVX',
  AVX2: 'AVX2',
  FMA: 'FMA',
  F16C: 'F16C',
  'AES-NI, PCLMULQDQ': 'AES PCLMULQDQ',
  SSE4A: 'SSE4A',
  SHA: 'SHA',
  'AVX-VNNI': 'AVX_VNNI',
  'AVX-512 F': 'AVX512F',
  'AVX-512 CD': 'AVX512CD',
  'AVX-512 BW': 'AVX512BW',
  'AVX-512 DQ': 'AVX512DQ',
  'AVX-512 IFMA, VNNI, BF16': 'AVX512_IFMA AVX512_VNNI AVX512_BF16',
  'AVX-512 VBMI, VBMI2': 'AVX512_VBMI AVX512_VBMI2',
  'AVX-512 BITALG, VPOPCNTDQ, VP2INTERSECT': 'AVX512_BITALG AVX512_VPOPCNTDQ AVX512_VP2INTERSECT',
  'GFNI, VAES, VPCLMULQDQ': 'GFNI VAES VPCLMULQDQ',
};
const OTHER = 'Machine information, hints, system calls';

export const EXTENSION_NAMES: readonly string[] = [...Object.keys(EXTENSIONS), OTHER];

/** A form that needs several features goes under the latest. */
export function extensionOf({ features }: Form): string {
  const takesIn = (name: string): boolean => EXTENSIONS[name].split(' ').some((feature) => features.includes(feature));
  return Object.keys(EXTENSIONS).findLast(takesIn) ?? OTHER;
}

/** What iced-x86 lists for the features that we claim, whether or not it has semantics. */
export function claimedForms(mode?: Mode): Form[] {
  return allForms().filter(
    ({ modes, features }) => (!mode || modes.includes(mode)) && features.every((name) => MODELLED_FEATURES.has(name)),
  );
}
