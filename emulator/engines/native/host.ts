import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { type Concrete, constant } from '../../../core/bits/concrete.js';
import { DEFAULT_ORIGIN, HLT } from '../../../core/layout.js';
import { RAX, RBX, RCX, RDX, SLOTS, type Slot } from '../../../core/slots.js';
import type { Mode } from '../../../core/source.js';
import { pageNumberOf } from '../../memory.js';
import { MessageWriter, readMessages } from './messages.js';
import { ALL_COMPONENTS, GREETING_SIZE } from './protocol.js';
import { monitorPath, setupMessage, setupProblem } from './setup.js';
import { applyWord, type StateLayout, stateLayout } from './state-words.js';

/** CPUID leaf, subleaf and register, with the bit of each feature under iced-x86's name for it. */
const FEATURE_BITS: readonly [number, number, Slot, string][] = [
  [1, 0, RDX, 'FPU:0 FPU287:0 FPU387:0 TSC:4 MSR:5 CX8:8 SEP:11 CMOV:15 CLFSH:19 MMX:23 FXSR:24 SSE:25 SSE2:26'],
  [1, 0, RCX, 'SSE3:0 PCLMULQDQ:1 MONITOR:3 SSSE3:9 FMA:12 CMPXCHG16B:13 SSE4_1:19 SSE4_2:20 MOVBE:22 POPCNT:23'],
  [1, 0, RCX, 'AES:25 XSAVE:27 AVX:28 F16C:29 RDRAND:30'],
  [7, 0, RBX, 'FSGSBASE:0 BMI1:3 HLE:4 AVX2:5 BMI2:8 RTM:11 HLE_or_RTM:11 AVX512F:16 AVX512DQ:17 RDSEED:18 ADX:19'],
  [7, 0, RBX, 'SMAP:20 AVX512_IFMA:21 CLFLUSHOPT:23 CLWB:24 AVX512PF:26 AVX512ER:27 AVX512CD:28 SHA:29'],
  [7, 0, RBX, 'INVPCID:10 AVX512BW:30 AVX512VL:31'],
  [7, 0, RCX, 'PREFETCHWT1:0 AVX512_VBMI:1 PKU:4 WAITPKG:5 AVX512_VBMI2:6 GFNI:8 VAES:9 VPCLMULQDQ:10'],
  [7, 0, RCX, 'AVX512_VNNI:11 AVX512_BITALG:12 AVX512_VPOPCNTDQ:14 RDPID:22 MOVDIRI:27 MOVDIR64B:28'],
  [7, 0, RDX, 'AVX512_4VNNIW:2 AVX512_4FMAPS:3 AVX512_VP2INTERSECT:8 SERIALIZE:14 TSXLDTRK:16 AVX512_FP16:23'],
  [7, 1, RAX, 'SHA512:0 SM3:1 SM4:2 RAO_INT:3 AVX_VNNI:4 AVX512_BF16:5 CMPCCXADD:7 AVX_IFMA:23'],
  [7, 1, RDX, 'AVX_VNNI_INT8:4 AVX_NE_CONVERT:5 AVX_VNNI_INT16:10 AVX10:19 APX:21'],
  [0xd, 1, RAX, 'XSAVEOPT:0 XSAVEC:1 XSAVES:3'],
  [0x8000_0001, 0, RCX, 'LZCNT:5 SSE4A:6 XOP:11 FMA4:16 TBM:21 MONITORX:29'],
  [0x8000_0001, 0, RDX, 'RDTSCP:27 D3NOWEXT:30 D3NOW:31'],
  [0x8000_0008, 0, RBX, 'CLZERO:0 RDPRU:4'],
];
/** On every x86-64 CPU, if only as no-ops. */
const ALWAYS_PRESENT =
  'INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CPUID SYSCALL RDPMC MULTIBYTENOP PAUSE PREFETCHW CET_IBT CLDEMOTE PREFETCHITI RDSSP';

interface Host {
  problem?: string;
  features: ReadonlySet<string>;
  layout: StateLayout;
}

let probed: Host | undefined;

function host(): Host {
  if (!probed) {
    const found = probe();
    probed = typeof found === 'string' ? { problem: found, features: new Set(), layout: stateLayout() } : found;
  }
  return probed;
}

/** Why the native engine cannot be used, if it cannot. */
export function nativeProblem(mode: Mode): string | undefined {
  return mode === 64 ? host().problem : 'the native engine runs 64-bit code only';
}

/** Those of iced-x86's feature names that the host CPU lacks. */
export function missingFeatures(features: readonly string[]): string[] {
  return features.filter((feature) => !hasFeature(feature));
}

export function hasFeature(feature: string): boolean {
  return host().features.has(feature);
}

export function hostLayout(): StateLayout {
  return host().layout;
}

/** The code that the probe runs, and where in it each question starts. */
const PROBE = { code: Uint8Array.of(0x0f, 0xa2, HLT, 0x0f, 0x01, 0xd0, HLT), cpuid: 0n, xgetbv: 3n };

/** Runs `cpuid` in a monitor, which also shows that the monitor works here. */
function probe(): Host | string {
  const { platform, arch } = process;
  if (platform !== 'linux' || arch !== 'x64') {
    return `the native engine needs x86-64 Linux, and this host is ${arch} ${platform}`;
  }
  if (!existsSync(monitorPath())) return `${monitorPath()} is missing; run "npm run build"`;
  const page = pageNumberOf(DEFAULT_ORIGIN);
  const chunks = [setupMessage({ pages: [page], executable: new Set([page]), fsBase: 0n, gsBase: 0n })];
  const layout = stateLayout();
  const writer = new MessageWriter(layout, (chunk) => chunks.push(chunk));
  writer.page(1, PROBE.code);
  const states: Concrete[][] = [];
  const ask = (question: bigint, eax: number, ecx: number): Concrete[] => {
    const values = SLOTS.map((slot) => constant(slot.width, slot === RAX ? eax : slot === RCX ? ecx : slot.initial));
    writer.run(values, DEFAULT_ORIGIN + question, 100);
    states.push(values);
    return values;
  };
  const leaves = FEATURE_BITS.map(([leaf, subleaf]) => ask(PROBE.cpuid, leaf, subleaf));
  const components = [5, 6, 7].map((component) => ask(PROBE.cpuid, 0xd, component));
  const enabled = ask(PROBE.xgetbv, 0, 0);
  writer.flush();
  const { stdout, error } = spawnSync(monitorPath(), { input: Buffer.concat(chunks), env: {} });
  if (!stdout) return `the native engine cannot start: ${error?.message}`;
  const refusal = stdout.length >= GREETING_SIZE ? setupProblem(stdout.readBigUInt64LE(8)) : undefined;
  if (refusal) return refusal;
  let answered = 0;
  readMessages(stdout.subarray(GREETING_SIZE), {
    page: () => {},
    word: (offset, view, at) => applyWord(layout, states[answered], offset, view, at),
    end: () => answered++,
  });
  if (answered < states.length) return 'the native engine needs a CPU with AVX and FSGSBASE, and Linux 5.9 or later';
  const features = new Set(ALWAYS_PRESENT.split(' '));
  // The kernel can turn AVX-512 off without hiding it from cpuid.
  const hasAvx512 = (Number(enabled[RAX.index].value) & ALL_COMPONENTS) === ALL_COMPONENTS;
  leaves.forEach((values, i) => {
    const [, , register, bits] = FEATURE_BITS[i];
    for (const [name, bit] of bits.split(' ').map((entry) => entry.split(':'))) {
      const listed = (values[register.index].value >> BigInt(bit)) & 1n;
      if (listed && (hasAvx512 || !name.startsWith('AVX512'))) features.add(name);
    }
  });
  return {
    features,
    layout: hasAvx512 ? stateLayout(components.map((values) => Number(values[RBX.index].value))) : layout,
  };
}
